import type { V1Container, V1PodSpec } from '@kubernetes/client-node';
import { POD } from '../../../config/pods/pod-template.js';
import {
  ACCOUNT_MOUNT,
  CONTAINER_BASICS,
  containerNamed,
  covers,
  healthProbes,
  LAUNCH_KEY,
  namedPorts,
  revisionMount,
  TEMPORARY_MOUNT,
} from '../containers.js';
import type { PodContext } from '../engine.js';
import { listOfSecrets, POD_VARIABLES, tokenVariable } from '../environment.js';
import { certificateMounts, securityArguments } from '../security.js';
import { RUN_MOUNT } from './flink-container.js';

export function agentContainer({ jobName, settings }: PodContext): V1Container {
  return {
    name: POD.agentContainer,
    image: settings.jobManager.agentImage,
    command: ['streamjob'],
    args: ['flink-agent', '--launch', POD.launchFile, ...securityArguments(settings)],
    env: [...POD_VARIABLES, tokenVariable(jobName)],
    // The container has a limit for each resource, as a namespace with a quota demands.
    resources: { requests: { cpu: '25m', memory: '96Mi' }, limits: { cpu: '1', memory: '256Mi' } },
    ports: namedPorts(settings, ['rest', 'control']),
    volumeMounts: [
      TEMPORARY_MOUNT,
      ACCOUNT_MOUNT,
      RUN_MOUNT,
      revisionMount(LAUNCH_KEY, POD.launchFile),
      ...certificateMounts(settings),
    ],
    ...healthProbes('rest'),
    ...CONTAINER_BASICS,
  };
}

/** The agent reaches storage as Flink does: with the same `AWS_*` variables, and the files that they name. */
export function shareIdentityWithAgent(spec: V1PodSpec): void {
  const flink = containerNamed(spec, POD.container);
  const agent = containerNamed(spec, POD.agentContainer);
  if (!flink || !agent) return;
  const { env = [], volumeMounts = [] } = agent;

  const shared = (flink.env ?? []).filter(
    ({ name }) => name.startsWith('AWS_') && !env.some((own) => own.name === name),
  );
  const mounts = (flink.volumeMounts ?? [])
    .filter((mount) => shared.some(({ value }) => value !== undefined && covers(mount, value)))
    .filter(({ mountPath }) => !volumeMounts.some((own) => own.mountPath === mountPath));
  const variables = [...env, ...shared];
  agent.env = [...variables, listOfSecrets(variables)];
  agent.volumeMounts = [...volumeMounts, ...mounts];
  // Only the kubelet knows which variables these sources hold.
  if (flink.envFrom) agent.envFrom ??= flink.envFrom;
}
