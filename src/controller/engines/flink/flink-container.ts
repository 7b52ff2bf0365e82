// Builds the container of the user's Flink image, and the files with which it is started.
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import type { V1Container, V1VolumeMount } from '@kubernetes/client-node';
import { FLINK_PORTS, RUN_FOLDER } from '../../../config/pods/flink-pod.js';
import type { Launch } from '../../../config/launch.js';
import { POD_PORTS } from '../../../config/pods/pod-ports.js';
import { POD } from '../../../config/pods/pod-template.js';
import {
  ACCOUNT_MOUNT,
  codeMounts,
  CONTAINER_BASICS,
  entryPath,
  namedPorts,
  revisionMount,
  roleSettings,
  TEMPORARY_MOUNT,
} from '../containers.js';
import type { PodContext } from '../engine.js';
import { jobVariables, POD_VARIABLES } from '../environment.js';
import { flinkConfigurationFile } from './configuration.js';

/** The build puts the script beside the bundle. */
const SCRIPT_KEY = 'start-flink.sh';
const CONFIGURATION_KEY = 'flink.yaml';

export const RUN_MOUNT: V1VolumeMount = { name: POD.runVolume, mountPath: RUN_FOLDER };

export function flinkFiles(launch: Launch): Record<string, string> {
  return {
    [SCRIPT_KEY]: readFileSync(new URL(SCRIPT_KEY, import.meta.url), 'utf8'),
    [CONFIGURATION_KEY]: flinkConfigurationFile(launch),
  };
}

export function flinkContainer(context: PodContext): V1Container {
  const { role, settings } = context;
  const isJobManager = role === 'jobmanager';
  const args = [role, pathOf(CONFIGURATION_KEY), entryPath(settings), ...roleArguments(context)];
  return {
    name: POD.container,
    image: settings.image,
    command: ['bash', pathOf(SCRIPT_KEY)],
    // Kubernetes would put a variable's value in place of $(NAME). It turns each $$ back into one.
    args: args.map((argument) => argument.replaceAll('$', () => '$$')),
    env: [...POD_VARIABLES, ...jobVariables(settings)],
    resources: roleSettings(context).resources as V1Container['resources'],
    ports: namedPorts(settings, ['metrics']),
    volumeMounts: [
      TEMPORARY_MOUNT,
      ACCOUNT_MOUNT,
      ...(isJobManager ? [RUN_MOUNT] : []),
      ...[SCRIPT_KEY, CONFIGURATION_KEY].map((key) => revisionMount(key, pathOf(key))),
      ...codeMounts(context),
    ],
    // A JobManager runs only when its agent says so, and the agent has the probes.
    ...(!isJobManager && { readinessProbe: { tcpSocket: { port: FLINK_PORTS.taskRpc }, periodSeconds: 2 } }),
    ...CONTAINER_BASICS,
  };
}

function roleArguments({ role, settings, service, jobManagerService }: PodContext): string[] {
  const services = `${service},${jobManagerService}`;
  if (role === 'taskmanager') return [services, String(POD_PORTS.control), String(FLINK_PORTS.taskRpc)];
  const { mainClass, args = [] } = settings.job;
  return [RUN_FOLDER, ...(mainClass === undefined ? [] : ['--job-classname', mainClass]), '--', ...args];
}

/** The files lie beside the launch file, where no podTemplate may mount anything. */
function pathOf(key: string): string {
  return posix.join(posix.dirname(POD.launchFile), key);
}
