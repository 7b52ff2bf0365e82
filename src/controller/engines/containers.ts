// The containers of all engines are built from these pieces.
import { posix } from 'node:path';
import type { V1Container, V1PodSpec, V1Probe, V1VolumeMount } from '@kubernetes/client-node';
import { POD } from '../../config/pods/pod-template.js';
import { portsOf, type PodPorts } from '../../config/spec/ports.js';
import type { Settings } from '../../config/settings.js';
import type { PodContext } from './engine.js';

export const LAUNCH_KEY = 'launch.json';

export const TEMPORARY_MOUNT: V1VolumeMount = { name: 'tmp', mountPath: '/tmp' };

export const ACCOUNT_MOUNT: V1VolumeMount = {
  name: POD.accountVolume,
  mountPath: POD.accountFolder,
  readOnly: true,
};

/**
 * With these fields, a container passes the `restricted` Pod Security profile, and the status can show why it
 * ended.
 */
export const CONTAINER_BASICS: Partial<V1Container> = {
  terminationMessagePolicy: 'FallbackToLogsOnError',
  securityContext: {
    allowPrivilegeEscalation: false,
    readOnlyRootFilesystem: true,
    capabilities: { drop: ['ALL'] },
  },
};

/** The prefix keeps a user's file names apart from ours. */
export function codeKey(file: string): string {
  return `code.${file}`;
}

/** Returns the path of the job's file in its container. */
export function entryPath({ job: { entry, configMap } }: Settings): string {
  return configMap === undefined ? entry : posix.join(POD.codeFolder, entry);
}

/**
 * Files are mounted one by one. A whole volume holds links into a dated folder, whose name would show in
 * every error.
 */
export function revisionMount(key: string, mountPath: string): V1VolumeMount {
  return { name: POD.revisionVolume, subPath: key, mountPath, readOnly: true };
}

export function codeMounts({ codeFiles }: PodContext): V1VolumeMount[] {
  return codeFiles.map((name) => revisionMount(codeKey(name), posix.join(POD.codeFolder, name)));
}

export function covers({ mountPath }: V1VolumeMount, path: string): boolean {
  return `${path}/`.startsWith(posix.join(mountPath, '/'));
}

export function roleSettings({
  settings,
  role,
}: Pick<PodContext, 'settings' | 'role'>): Settings['jobManager' | 'taskManager'] {
  return role === 'jobmanager' ? settings.jobManager : settings.taskManager;
}

export function namedPorts(settings: Settings, names: readonly (keyof PodPorts)[]): V1Container['ports'] {
  return names.map((name) => ({ name, containerPort: portsOf(settings)[name] }));
}

export function healthProbes(port: keyof PodPorts): Partial<V1Container> {
  const probe = (periodSeconds: number, failureThreshold: number): V1Probe => ({
    httpGet: { path: '/healthz', port },
    timeoutSeconds: 5,
    periodSeconds,
    failureThreshold,
  });
  return { startupProbe: probe(1, 180), readinessProbe: probe(2, 5), livenessProbe: probe(10, 6) };
}

export function containerNamed(spec: V1PodSpec, name: string): V1Container | undefined {
  return spec.containers.find((container) => container.name === name);
}
