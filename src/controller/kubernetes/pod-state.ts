// These functions read the state of one pod.
import { ENGINES } from '../engines/engines.js';
import type { Stored } from './api/api.js';
import type { ContainerStatus, ObjectCondition, Pod } from './api/objects.js';
import { AVOIDED_NODES_ANNOTATION, LABELS, type Role } from './manifests/metadata.js';

export function hasRole({ metadata }: Stored, role: Role): boolean {
  return metadata.labels?.[LABELS.role] === role;
}

/** Returns, for each of our own containers by name, what to suspect if it exits as it starts. */
export function crashHintsFor(pod: Pod): Readonly<Record<string, string>> {
  const { crashHints } = pod.metadata.labels?.[LABELS.engine] === 'flink' ? ENGINES.flink : ENGINES.node;
  return hasRole(pod, 'jobmanager') ? crashHints.jobmanager : crashHints.taskmanager;
}

/**
 * Returns the pod's main container. In a JobManager's pod, that one holds the Lease and responds to the
 * controller.
 */
export function containerOf(pod: Pod): ContainerStatus | undefined {
  const [first] = Object.keys(crashHintsFor(pod));
  return pod.status?.containerStatuses?.find(({ name }) => name === first);
}

export function conditionOf(pod: Pod, type: string): ObjectCondition | undefined {
  return pod.status?.conditions?.find((condition) => condition.type === type);
}

/**
 * Returns whether the pod's ReplicaSet counts it, that is, whether it is neither being deleted nor evicted.
 */
export function isCounted(pod: Pod): boolean {
  return !pod.metadata.deletionTimestamp && !hasEndedForGood(pod);
}

export function hasEndedForGood({ status }: Pod): boolean {
  return status?.phase === 'Failed' || status?.phase === 'Succeeded';
}

export function isReady(pod: Pod): boolean {
  return containerOf(pod)?.ready === true && !isOnLostNode(pod);
}

/**
 * Returns whether Kubernetes has lost contact with the pod's kubelet. It then marks the pod as not ready, and
 * unlike a kubelet gives no reason.
 */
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
