// Plain questions about one pod.
import { ENGINES } from '../engines/engines.js';
import type { Stored } from './api/api.js';
import type { ContainerStatus, ObjectCondition, Pod } from './api/objects.js';
import { AVOIDED_NODES_ANNOTATION, LABELS, type Role } from './manifests/metadata.js';

export function hasRole({ metadata }: Stored, role: Role): boolean {
  return metadata.labels?.[LABELS.role] === role;
}

/** By the name of each container that is ours and not the user's: what to suspect if it exits as it starts. */
export function crashHintsFor(pod: Pod): Readonly<Record<string, string>> {
  const { crashHints } = pod.metadata.labels?.[LABELS.engine] === 'flink' ? ENGINES.flink : ENGINES.node;
  return hasRole(pod, 'jobmanager') ? crashHints.jobmanager : crashHints.taskmanager;
}

/** In a JobManager's pod, the one that holds the Lease and answers the controller. */
export function containerOf(pod: Pod): ContainerStatus | undefined {
  const [first] = Object.keys(crashHintsFor(pod));
  return pod.status?.containerStatuses?.find(({ name }) => name === first);
}

export function conditionOf(pod: Pod, type: string): ObjectCondition | undefined {
  return pod.status?.conditions?.find((condition) => condition.type === type);
}

/** Its ReplicaSet counts on it: it is neither being deleted nor evicted. */
export function isCounted(pod: Pod): boolean {
  return !pod.metadata.deletionTimestamp && !hasEndedForGood(pod);
}

export function hasEndedForGood({ status }: Pod): boolean {
  return status?.phase === 'Failed' || status?.phase === 'Succeeded';
}

export function isReady(pod: Pod): boolean {
  return containerOf(pod)?.ready === true && !isOnLostNode(pod);
}

/** Kubernetes has given up on its kubelet. It then marks the pod not ready, and unlike a kubelet gives no reason. */
export function isOnLostNode(pod: Pod): boolean {
  const ready = conditionOf(pod, 'Ready');
  return ready?.status === 'False' && !ready.reason;
}

export function avoidsNodes({ metadata }: Pod): boolean {
  return metadata.annotations?.[AVOIDED_NODES_ANNOTATION] !== undefined;
}

export function isUnschedulable(pod: Pod): boolean {
  return conditionOf(pod, 'PodScheduled')?.reason === 'Unschedulable';
}
