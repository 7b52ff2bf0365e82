// An engine is a runtime for jobs: StreamJob's own, or Flink. `Engine` holds what differs between their pods.
// Which of their settings are live is in lifecycle/identity.ts, which does no I/O.
import type { V1Container, V1PodSpec, V1PolicyRule, V1Volume } from '@kubernetes/client-node';
import type { Launch } from '../../config/launch.js';
import type { Settings } from '../../config/settings.js';

export type Role = 'jobmanager' | 'taskmanager';

export interface PodContext {
  readonly jobName: string;
  readonly role: Role;
  readonly settings: Settings;
  /** This name resolves to the address of each JobManager of the revision. */
  readonly service: string;
  /** This name leads to any one JobManager, even while a DNS cache holds old records for `service`. */
  readonly jobManagerService: string;
  /** The code files are the keys of the code ConfigMap. */
  readonly codeFiles: readonly string[];
}

export interface Engine {
  /**
   * The engine's images have this user and working folder. The user is a number, since the kubelet cannot
   * tell whether a name is root.
   */
  readonly image: { readonly userId: number; readonly workingFolder: string };
  /** The job's container gets these requests, where nothing else requests the resource. */
  readonly requests: Readonly<Record<Role, Readonly<Record<'cpu' | 'memory', string>>>>;
  /**
   * The pods of these roles call the Kubernetes API. The rules say what they may do besides holding the
   * Lease.
   */
  readonly access: { readonly roles: readonly Role[]; readonly rules: readonly V1PolicyRule[] };
  /**
   * The hints say, by container, what to check if it ends as it starts. In a JobManager's pod, the first
   * container holds the Lease.
   */
  readonly crashHints: Readonly<Record<Role, Readonly<Record<string, string>>>>;
  /** Returns the ports, by name, on which the job's other pods and the operator dial a pod of the role. */
  dialledPorts(role: Role, settings: Settings): Readonly<Record<string, number>>;
  /** Returns the engine's files for the revision's ConfigMap, by key. */
  files(launch: Launch): Record<string, string>;
  /** Returns the containers, and the volumes besides /tmp, the revision's and the account's. */
  pod(context: PodContext): { containers: V1Container[]; volumes: V1Volume[] };
  /** Adds what depends on the user's podTemplate, once that has been merged in. */
  completePod(spec: V1PodSpec, context: PodContext): void;
}
