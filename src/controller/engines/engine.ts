// What differs between the pods of the engines. Which settings are live is in lifecycle/identity.ts, which is pure.
import type { V1Container, V1PodSpec, V1PolicyRule, V1Volume } from '@kubernetes/client-node';
import type { Launch } from '../../config/launch.js';
import type { Settings } from '../../config/settings.js';

export type Role = 'jobmanager' | 'taskmanager';

export interface PodContext {
  readonly jobName: string;
  readonly role: Role;
  readonly settings: Settings;
  /** Gives the address of each JobManager of the revision. */
  readonly service: string;
  /** Leads to any one of them, also while a DNS cache holds an old answer for `service`. */
  readonly jobManagerService: string;
  /** The keys of the code ConfigMap. */
  readonly codeFiles: readonly string[];
}

export interface Engine {
  /** Of its images. The user goes by number, since the kubelet cannot tell whether a name is root. */
  readonly image: { readonly userId: number; readonly workingFolder: string };
  /** For the job's container, where nothing else asks for the resource. */
  readonly requests: Readonly<Record<Role, Readonly<Record<'cpu' | 'memory', string>>>>;
  /** The roles whose pods call the Kubernetes API, and what they may do there besides holding the Lease. */
  readonly access: { readonly roles: readonly Role[]; readonly rules: readonly V1PolicyRule[] };
  /** What to check if a container ends as it starts. In a JobManager's pod, the first one holds the Lease. */
  readonly crashHints: Readonly<Record<Role, Readonly<Record<string, string>>>>;
  /** The ports on which the job's other pods and the operator dial a pod of the role, by name. */
  dialledPorts(role: Role, settings: Settings): Readonly<Record<string, number>>;
  /** For the revision's ConfigMap, by key. */
  files(launch: Launch): Record<string, string>;
  /** The volumes are those beyond /tmp, the revision's and the account's. */
  pod(context: PodContext): { containers: V1Container[]; volumes: V1Volume[] };
  /** Adds what depends on the user's podTemplate, once that has been merged in. */
  completePod(spec: V1PodSpec, context: PodContext): void;
}
