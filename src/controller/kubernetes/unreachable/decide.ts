// Decides which pods to replace because their node is dead or partitioned. Kubernetes calls such a node Ready
// for 40 s or more, and evicts its pods five minutes later, so the decision rests on the job's own
// heartbeats.
//
// A job that may be running is never touched only because the operator cannot reach one of its pods.
import type { JobStatus } from '../../../rest/job-status.js';
import { LEASE_TIMING } from '../../../election/lease.js';
import type { Explanation } from '../../lifecycle/model.js';
import type { Pod } from '../api/objects.js';
import type { Durations } from '../durations.js';
import { avoidsNodes, containerOf, hasRole, isOnLostNode, isUnschedulable } from '../pod-state.js';

/** A healthy holder renews twice in this time. */
const LEASE_STILL_MS = 5_000;
/** A new pod's network may take some seconds to let the operator in. */
const STANDBY_UNREACHABLE_MS = 10_000;
/** A healthy kubelet accepts a pod within a second or two. */
const UNCLAIMED_MS = 15_000;
const UNCONNECTED_MS = 20_000;
const UNSCHEDULABLE_MS = 5_000;
/** This outlasts the time that Kubernetes takes to keep pods off a dead node itself. */
const AVOID_MS = 5 * 60_000;
/** If a link is still down after this many moves, the nodes are not the cause. */
const TRIED_NODES_MAX = 3;

/** A job's new pods are kept off these nodes. */
export interface AvoidedNodes {
  readonly nodes: readonly string[];
  readonly untilMs: number;
  /** No other node had room, so pods may go anywhere again. The nodes are remembered as tried. */
  readonly isLifted?: boolean;
}

export interface ObservedRevision {
  readonly name: string;
  /** Pods that are being deleted are left out. */
  readonly pods: readonly Pod[];
  /** This is the JobManager that the operator polls. Its pod may be terminating. */
  readonly jobManager?: {
    readonly pod: Pod;
    readonly status: JobStatus | 'unknown' | 'silent';
    /** The host did not even refuse the connection, as it would for a process that is dead or stuck. */
    readonly isHostDown: boolean;
  };
}

export interface Observation {
  readonly revisions: readonly ObservedRevision[];
  /** The Lease is read from the server, and only while a JobManager is silent. */
  readonly lease?: { readonly holder?: string; readonly renewedAt?: string };
  readonly avoided: AvoidedNodes | undefined;
}

export interface Replacement {
  readonly pods: readonly Pod[];
  readonly node: string | undefined;
  readonly why: Explanation;
  /** Another node may help, but the fault could as well be a firewall's. */
  readonly isGuess?: boolean;
}

export interface Decision {
  readonly replacements: readonly Replacement[];
  /** The avoided nodes must be in force before any pod is replaced. */
  readonly avoided: AvoidedNodes | undefined;
  readonly freesLease: boolean;
  /** The problems are for the status, by the revision's name. */
  readonly problems: ReadonlyMap<string, Explanation>;
}

interface Finding {
  readonly replacement?: Replacement;
  readonly problem?: Explanation;
  readonly freesLease?: boolean;
}

export function decide(observation: Observation, durations: Durations, nowMs: number): Decision {
  const before = observation.avoided && observation.avoided.untilMs > nowMs ? observation.avoided : undefined;
  const problems = new Map<string, Explanation>();
  const findings = observation.revisions.flatMap((revision) => {
    const own = [
      ...silentJobManager(revision, observation, durations),
      ...succeededJobManagers(revision, observation, durations),
      ...silentTaskManagers(revision),
      ...downLinks(revision),
      ...podsOfLostNodes(revision, durations),
      ...unconnectedTaskManagers(revision, durations),
    ];
    const problem = own.map((it) => it.problem ?? it.replacement?.why).find((it) => it !== undefined);
    if (problem) problems.set(revision.name, problem);
    return own;
  });
  const replacements = findings
    .flatMap(({ replacement }) => replacement ?? [])
    .filter(({ isGuess, node }) => !isGuess || isWorthTrying(node, before));
  const freesLease = findings.some((finding) => finding.freesLease);
  if (replacements.length > 0)
    return { replacements, avoided: avoiding(replacements, before, nowMs), freesLease, problems };

  const stranded = strandedPods(observation, durations);
  if (!stranded) return { replacements, avoided: before, freesLease, problems };
  return { replacements: [stranded], avoided: before && { ...before, isLifted: true }, freesLease, problems };
}

function silentJobManager(
  { jobManager, pods }: ObservedRevision,
  observation: Observation,
  durations: Durations,
): Finding[] {
  const { lease } = observation;
  if (jobManager?.status !== 'silent' || !lease) return [];
  const { pod } = jobManager;
  const node = pod.spec?.nodeName;
  const isDown = jobManager.isHostDown || isOnLostNode(pod);
  const message = `The operator cannot reach the JobManager ${placeOf(pod)}.`;
  const hasStayedDown = isDown && durations.hasLasted(`down ${pod.metadata.uid}`, STANDBY_UNREACHABLE_MS);
  if (lease.holder !== pod.metadata.name) {
    if (!hasStayedDown) return [];
    const why = { reason: 'LinkDown', message: `${message} Check the network between them.` };
    return [{ replacement: { pods: [pod], node, why, isGuess: true } }];
  }

  if (isDown) durations.hasLasted(downLeaderKey(pod), 0);
  const claim = `claim ${lease.holder} ${lease.renewedAt}`;
  if (isDown && durations.hasLasted(claim, LEASE_STILL_MS)) {
    const neighbours = observation.revisions
      .flatMap((revision) => revision.pods)
      .filter((other) => other === pod || (node !== undefined && other.spec?.nodeName === node));
    const why = { reason: 'NodeUnreachable', message: `${message} It has stopped renewing its Lease, too.` };
    return [
      { replacement: neighbours.length > 0 ? { pods: neighbours, node, why } : undefined, freesLease: true },
    ];
  }
  // The Lease is freed after the time that a standby would wait. While this pod holds it, the operator calls
  // no other.
  if (durations.hasLasted(claim, LEASE_TIMING.durationMs)) return [{ freesLease: true }];
  if (!hasStayedDown || !pods.includes(pod)) return [];
  const advice = 'It renews its Lease, so the job is left to run. Check the network between them.';
  return [{ problem: { reason: 'LinkDown', message: `${message} ${advice}` } }];
}

/**
 * A standby may take the Lease from an unreachable leader before the operator has seen it stand still. The standby
 * may never have met the TaskManagers of that node, so it would not miss them.
 */
function succeededJobManagers(
  revision: ObservedRevision,
  { lease }: Observation,
  durations: Durations,
): Finding[] {
  const { pods, jobManager } = revision;
  const holder = lease ? lease.holder : jobManager?.pod.metadata.name;
  const successor = pods.find(({ metadata }) => metadata.name === holder);
  if (!successor) return [];
  return pods
    .filter((pod) => pod.spec?.nodeName !== successor.spec?.nodeName)
    .filter((pod) => durations.carryOver(downLeaderKey(pod)))
    .map((pod) => {
      const node = pod.spec?.nodeName;
      const message = `The operator cannot reach the JobManager ${placeOf(pod)}. It has lost its Lease, too.`;
      const neighbours = pods.filter((other) => other.spec?.nodeName === node);
      return { replacement: { pods: neighbours, node, why: { reason: 'NodeUnreachable', message } } };
    });
}

function downLeaderKey({ metadata }: Pod): string {
  return `down leader ${metadata.uid}`;
}

/** The JobManager has already failed their tasks, so replacing these pods ends nothing. */
function silentTaskManagers(revision: ObservedRevision): Finding[] {
  const silent = statusOf(revision)?.links?.silent ?? [];
  return revision.pods
    .filter(({ metadata }) => silent.includes(metadata.name))
    .map((pod) => {
      const message = `The JobManager ${placeOf(revision.jobManager?.pod)} no longer hears the TaskManager ${placeOf(pod)}.`;
      return {
        replacement: { pods: [pod], node: pod.spec?.nodeName, why: { reason: 'NodeUnreachable', message } },
      };
    });
}

/** Moves the TaskManagers off the node that has a part in the most links that are down. */
function downLinks(revision: ObservedRevision): Finding[] {
  const podNamed = (name: string): Pod | undefined =>
    revision.pods.find(({ metadata }) => metadata.name === name);
  // A link with an end that is being deleted is being dealt with.
  const links = (statusOf(revision)?.links?.down ?? [])
    .map((names) => names.flatMap((name) => podNamed(name) ?? []))
    .filter((ends) => ends.length === 2);
  const [first] = links;
  if (!first) return [];
  const message =
    `The data link between the TaskManagers ${first.map(placeOf).join(' and ')} is down. ` +
    'Both reach the JobManager, so check the network and any firewall between them.';
  const why = { reason: 'LinkDown', message };

  const ends = links.filter(([a, b]) => a?.spec?.nodeName !== b?.spec?.nodeName).flat();
  const leaderNode = revision.jobManager?.pod.spec?.nodeName;
  const nodeOf = (pod: Pod): string => pod.spec?.nodeName ?? '';
  const nodes = new Map(ends.map((end) => [nodeOf(end), ends.filter((pod) => nodeOf(pod) === nodeOf(end))]));
  const [worst] = [...nodes].toSorted(
    ([a, onA], [b, onB]) =>
      onB.length - onA.length || Number(a === leaderNode) - Number(b === leaderNode) || a.localeCompare(b),
  );
  if (!worst) return [{ problem: why }];
  return [{ replacement: { pods: [...new Set(worst[1])], node: worst[0], why, isGuess: true } }];
}

/**
 * Finds the pods that no heartbeat covers: those that never started, standbys, and the TaskManagers of Flink
 * or of an older image.
 */
function podsOfLostNodes(revision: ObservedRevision, durations: Durations): Finding[] {
  const status = statusOf(revision);
  const lacksSlots = status !== undefined && status.slots.registered < (status.slots.needed ?? 0);
  // A node that has only lost the API server runs its pods as before.
  const isMissed = (pod: Pod): boolean =>
    hasRole(pod, 'jobmanager')
      ? status !== undefined && pod !== revision.jobManager?.pod
      : lacksSlots && !status.links?.connected?.includes(pod.metadata.name);
  return revision.pods.flatMap((pod) => {
    const node = pod.spec?.nodeName;
    const isUnclaimed = node !== undefined && !pod.status?.startTime && !pod.status?.containerStatuses;
    const isLost = isUnclaimed
      ? durations.hasLasted(`unclaimed ${pod.metadata.uid}`, UNCLAIMED_MS)
      : isOnLostNode(pod) && isMissed(pod);
    const message = `The kubelet of ${node} does not report on the pod ${pod.metadata.name}.`;
    return isLost
      ? [{ replacement: { pods: [pod], node, why: { reason: 'NodeUnreachable', message } } }]
      : [];
  });
}

/** These TaskManagers are only reported, since a job's file may take any time to load. */
function unconnectedTaskManagers(revision: ObservedRevision, durations: Durations): Finding[] {
  const connected = statusOf(revision)?.links?.connected;
  if (!connected) return [];
  return revision.pods
    .filter((pod) => hasRole(pod, 'taskmanager') && containerOf(pod)?.ready)
    .filter(({ metadata }) => !connected.includes(metadata.name))
    .filter(({ metadata }) => durations.hasLasted(`unconnected ${metadata.uid}`, UNCONNECTED_MS))
    .map((pod) => {
      const message =
        `The TaskManager ${placeOf(pod)} has not connected to the JobManager ${placeOf(revision.jobManager?.pod)}. ` +
        "Unless the job's file is still loading, the link between them is down.";
      return { problem: { reason: 'LinkDown', message } };
    });
}

/** Finds the pods that were kept off some nodes, and fit on no other. */
function strandedPods({ revisions }: Observation, durations: Durations): Replacement | undefined {
  const pods = revisions
    .flatMap((revision) => revision.pods)
    .filter((pod) => avoidsNodes(pod) && isUnschedulable(pod))
    .filter(({ metadata }) => durations.hasLasted(`stranded ${metadata.uid}`, UNSCHEDULABLE_MS));
  const why = { reason: 'NoOtherNode', message: 'No other node has room, so no node is avoided any more.' };
  return pods.length > 0 ? { pods, node: undefined, why } : undefined;
}

function isWorthTrying(node: string | undefined, avoided: AvoidedNodes | undefined): boolean {
  if (node === undefined || avoided?.isLifted) return false;
  return !avoided || avoided.nodes.includes(node) || avoided.nodes.length < TRIED_NODES_MAX;
}

function avoiding(
  replacements: readonly Replacement[],
  before: AvoidedNodes | undefined,
  nowMs: number,
): AvoidedNodes | undefined {
  const kept = before && !before.isLifted ? before.nodes : [];
  const added = replacements.flatMap(({ node }) => node ?? []).filter((node) => !kept.includes(node));
  if (added.length === 0) return before;
  return { nodes: [...new Set([...kept, ...added])].sort(), untilMs: nowMs + AVOID_MS };
}

function statusOf({ jobManager }: ObservedRevision): JobStatus | undefined {
  return typeof jobManager?.status === 'object' ? jobManager.status : undefined;
}

function placeOf(pod: Pod | undefined): string {
  const node = pod?.spec?.nodeName;
  return `${pod?.metadata.name}${node === undefined ? '' : ` on ${node}`}`;
}
