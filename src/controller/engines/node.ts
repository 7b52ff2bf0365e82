// The node engine is StreamJob's own runtime, with one container in each pod.
import type { V1Container } from '@kubernetes/client-node';
import { POD_PORTS } from '../../config/pods/pod-ports.js';
import { POD } from '../../config/pods/pod-template.js';
import { portsOf } from '../../config/spec/ports.js';
import {
  ACCOUNT_MOUNT,
  codeMounts,
  CONTAINER_BASICS,
  containerNamed,
  healthProbes,
  LAUNCH_KEY,
  namedPorts,
  revisionMount,
  roleSettings,
  TEMPORARY_MOUNT,
} from './containers.js';
import type { Engine, PodContext } from './engine.js';
import { jobVariables, listOfSecrets, POD_VARIABLES, tokenVariable } from './environment.js';
import { certificateMounts, certificateVolumes, securityArguments } from './security.js';

const CRASH_HINTS = { [POD.container]: 'Is spec.image built from the StreamJob image?' };

export const nodeEngine: Engine = {
  image: { userId: 1000, workingFolder: '/app' },
  requests: { jobmanager: { cpu: '50m', memory: '128Mi' }, taskmanager: { cpu: '100m', memory: '256Mi' } },
  access: { roles: ['jobmanager'], rules: [] },
  crashHints: { jobmanager: CRASH_HINTS, taskmanager: CRASH_HINTS },
  dialledPorts(role, settings) {
    const { rest, control, firstData } = portsOf(settings);
    if (role === 'jobmanager') return { rest, control };
    const slots = Array.from({ length: settings.taskManager.slots }, (_, slot) => slot);
    return Object.fromEntries(slots.map((slot) => [`data-${slot}`, firstData + slot]));
  },
  files: () => ({}),
  pod: (context) => ({ containers: [container(context)], volumes: certificateVolumes(context) }),
  completePod(spec) {
    const variables = containerNamed(spec, POD.container)?.env;
    variables?.push(listOfSecrets(variables));
  },
};

function container(context: PodContext): V1Container {
  const { jobName, role, settings, service } = context;
  const isJobManager = role === 'jobmanager';
  return {
    name: POD.container,
    image: settings.image,
    command: ['streamjob'],
    args: [
      role,
      '--launch',
      POD.launchFile,
      ...(isJobManager ? [] : ['--jobmanager', `${service}:${POD_PORTS.control}`]),
      ...securityArguments(settings),
    ],
    env: [...POD_VARIABLES, tokenVariable(jobName), ...jobVariables(settings)],
    resources: roleSettings(context).resources as V1Container['resources'],
    ports: namedPorts(settings, isJobManager ? ['rest', 'control', 'metrics'] : ['metrics']),
    volumeMounts: [
      TEMPORARY_MOUNT,
      ...(isJobManager ? [ACCOUNT_MOUNT] : []),
      revisionMount(LAUNCH_KEY, POD.launchFile),
      ...certificateMounts(settings),
      ...codeMounts(context),
    ],
    ...healthProbes('metrics'),
    ...CONTAINER_BASICS,
  };
}
