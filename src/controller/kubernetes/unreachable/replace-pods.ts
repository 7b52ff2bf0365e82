// Observes what decide.ts needs, and carries out its decision.
import { leaseOf, LEASES, type LeaseObject } from '../../../election/lease-object.js';
import { LEASE_TIMING, type Lease } from '../../../election/lease.js';
import type { Explanation, JobEvent } from '../../lifecycle/model.js';
import { PODS, REPLICA_SETS, type Stored } from '../api/api.js';
import { cachedLease, freeLease } from '../job-lease.js';
import { revisionIn } from '../manifests/config-map.js';
import type { ReconcileContext } from '../reconcile-context.js';
import { jobManagerOf, type RevisionParts } from '../revision-parts.js';
import { avoidancePatch, avoidedNodesIn, isAvoiding } from './avoided-nodes.js';
import { decide, type AvoidedNodes, type Decision, type ObservedRevision } from './decide.js';

export interface Reachability extends Decision {
  /** The Lease is the one that was read for this decision. */
  readonly lease: Lease | undefined;
  readonly requeueAtMs: number | undefined;
}

export async function checkReachability(context: ReconcileContext): Promise<Reachability> {
  const { parts, memory, clock } = context;
  const revisions = parts.map((revision) => observeRevision(context, revision));
  const isSilent = revisions.some(({ jobManager }) => jobManager?.status === 'silent');
  const lease = isSilent ? await readLease(context) : undefined;
  const nowMs = clock.now();
  const decision = decide({ revisions, lease, avoided: avoidedNodesIn(parts) }, memory.durations, nowMs);
  // A renewal of the Lease triggers no reconcile by itself.
  const requeueAtMs = isSilent ? nowMs + LEASE_TIMING.pollEveryMs : decision.avoided?.untilMs;
  return { ...decision, lease, requeueAtMs };
}

/** Replaces the pods, and returns the events to emit. */
export async function replaceUnreachablePods(
  context: ReconcileContext,
  decision: Reachability,
): Promise<JobEvent[]> {
  const { api, memory } = context;
  const { replacements, avoided, freesLease, lease } = decision;
  // The change to the ReplicaSets triggers the next reconcile.
  if (!(await avoidNodes(context, avoided))) return [];
  const events: JobEvent[] = [];
  const names = new Set<string>();
  for (const { pods, why } of replacements) {
    const fresh = pods.filter(
      ({ metadata }) => !names.has(metadata.name) && !memory.replaced.has(metadata.uid),
    );
    for (const { metadata } of pods) names.add(metadata.name);
    for (const { metadata } of fresh) await api.delete(PODS, metadata);
    if (fresh.length > 0) events.push(eventOf(why, fresh));
  }
  memory.replaced = new Set(replacements.flatMap(({ pods }) => pods.map(({ metadata }) => metadata.uid)));
  if (freesLease && lease) await freeLease(context, lease.version, lease.holder);
  return events;
}

function eventOf({ reason, message }: Explanation, pods: readonly Stored[]): JobEvent {
  const names = pods.map(({ metadata }) => metadata.name).join(', ');
  return { type: 'Warning', reason, message: `${message} Replacing ${names}.` };
}

/** Updates the ReplicaSets, and returns whether every pod that they create from here on avoids the nodes. */
async function avoidNodes(
  { api, parts }: ReconcileContext,
  avoided: AvoidedNodes | undefined,
): Promise<boolean> {
  let isInForce = true;
  for (const { configMap, jobManagers, taskManagers } of parts) {
    for (const [role, set] of [
      ['jobmanager', jobManagers],
      ['taskmanager', taskManagers],
    ] as const) {
      if (!set || !configMap) continue;
      if ((set.status?.observedGeneration ?? Infinity) < (set.metadata.generation ?? 0)) isInForce = false;
      if (isAvoiding(set, avoided)) continue;
      await api.patch(
        REPLICA_SETS,
        set.metadata,
        avoidancePatch(revisionIn(configMap).settings, role, avoided),
      );
      isInForce = false;
    }
  }
  return isInForce;
}

function observeRevision({ memory }: ReconcileContext, revision: RevisionParts): ObservedRevision {
  const { name, pods } = revision;
  const watch = memory.jobManager(name);
  const pod = jobManagerOf(revision)?.pod;
  return {
    name,
    pods,
    jobManager: watch && pod && { pod, status: watch.result, isHostDown: watch.isHostDown },
  };
}

/** An unreadable Lease does not count as unrenewed, so an outage of the API server gets no pod replaced. */
async function readLease({ api, caches, clock, job }: ReconcileContext): Promise<Lease | undefined> {
  const deadline = clock.now() + LEASE_TIMING.requestMs;
  const cached = cachedLease(caches, job.metadata);
  const lease =
    cached && (await api.get<Stored & LeaseObject>(LEASES, cached.metadata).catch(() => undefined));
  return lease && clock.now() < deadline ? leaseOf(lease) : undefined;
}
