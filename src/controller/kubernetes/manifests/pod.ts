import { posix } from 'node:path';
import type { V1Container, V1EnvVar, V1PodSpec, V1Probe, V1VolumeMount } from '@kubernetes/client-node';
import { POD_PORTS } from '../../../config/launch.js';
import type { Revision } from '../../lifecycle/model.js';
import { CODE_FOLDER, codeKey, LAUNCH_KEY } from './config-map.js';
import { partName, type JobIdentity, type Role } from './metadata.js';

export const CONTAINER_NAME = 'streamjob';
const LAUNCH_FILE = '/etc/streamjob/launch.json';
/** The user `node`, by number, since the kubelet cannot tell whether a name is root. */
const NODE_USER_ID = 1000;

export interface PodPlan {
  readonly job: JobIdentity;
  readonly revision: Revision;
  readonly role: Role;
  /** The keys of the code ConfigMap. */
  readonly codeFiles: readonly string[];
}

/** Passes the `restricted` Pod Security profile. */
export function podSpec(plan: PodPlan): V1PodSpec {
  return {
    automountServiceAccountToken: false,
    enableServiceLinks: false,
    securityContext: {
      runAsNonRoot: true,
      runAsUser: NODE_USER_ID,
      runAsGroup: NODE_USER_ID,
      seccompProfile: { type: 'RuntimeDefault' },
    },
    containers: [container(plan)],
    volumes: [
      { name: 'revision', configMap: { name: partName(plan.job, plan.revision.name) } },
      { name: 'tmp', emptyDir: {} },
    ],
  };
}

function container(plan: PodPlan): V1Container {
  const { settings } = plan.revision;
  const ports = plan.role === 'jobmanager' ? (['rest', 'control', 'metrics'] as const) : (['metrics'] as const);
  return {
    name: CONTAINER_NAME,
    image: settings.image,
    command: ['streamjob'],
    args: args(plan),
    env: [
      { name: 'POD_IP', valueFrom: { fieldRef: { fieldPath: 'status.podIP' } } },
      { name: 'POD_NAME', valueFrom: { fieldRef: { fieldPath: 'metadata.name' } } },
      ...credentials(settings.storage.s3.credentialsSecret),
    ],
    ports: ports.map((name) => ({ name, containerPort: POD_PORTS[name] })),
    volumeMounts: mounts(plan.codeFiles),
    startupProbe: probe({ periodSeconds: 1, failureThreshold: 180 }),
    readinessProbe: probe({ periodSeconds: 2, failureThreshold: 5 }),
    livenessProbe: probe({ periodSeconds: 10, failureThreshold: 6 }),
    terminationMessagePolicy: 'FallbackToLogsOnError',
    securityContext: {
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
      capabilities: { drop: ['ALL'] },
    },
  };
}

function args({ job, revision, role }: PodPlan): string[] {
  const common = [role, '--launch', LAUNCH_FILE];
  if (role === 'jobmanager') return common;
  return [...common, '--jobmanager', `${partName(job, revision.name)}:${POD_PORTS.control}`];
}

/** By reference: the kubelet reads the Secret, the operator never does. */
function credentials(secret: string | undefined): V1EnvVar[] {
  if (secret === undefined) return [];
  const fromSecret = (key: string, optional: boolean): V1EnvVar => ({
    name: key,
    valueFrom: { secretKeyRef: { name: secret, key, optional } },
  });
  return [
    fromSecret('AWS_ACCESS_KEY_ID', false),
    fromSecret('AWS_SECRET_ACCESS_KEY', false),
    fromSecret('AWS_SESSION_TOKEN', true),
    // A job that was given keys must never fall back on the identity of its node.
    { name: 'AWS_EC2_METADATA_DISABLED', value: 'true' },
  ];
}

/** File by file: a whole volume holds links into a dated folder, whose name would show in every error. */
function mounts(codeFiles: readonly string[]): V1VolumeMount[] {
  const file = (key: string, mountPath: string): V1VolumeMount => ({
    name: 'revision',
    subPath: key,
    mountPath,
    readOnly: true,
  });
  return [
    { name: 'tmp', mountPath: '/tmp' },
    file(LAUNCH_KEY, LAUNCH_FILE),
    ...codeFiles.map((name) => file(codeKey(name), posix.join(CODE_FOLDER, name))),
  ];
}

function probe(timing: Pick<V1Probe, 'periodSeconds' | 'failureThreshold'>): V1Probe {
  return { httpGet: { path: '/healthz', port: 'metrics' }, timeoutSeconds: 5, ...timing };
}
