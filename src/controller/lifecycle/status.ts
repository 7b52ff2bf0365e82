import { isDeepStrictEqual } from 'node:util';
import type { SnapshotRef } from '../../config/job-status.js';
import type { Condition, StreamJobStatus } from '../../config/status.js';
import type { Facts } from './model.js';
import type { Situation, Standing } from './situation.js';

/** Equal facts give an equal status at any time, so a settled job causes no writes. */
export function nextStatus(facts: Facts, situation: Situation, nowMs: number): StreamJobStatus {
  const { generation, desired, recorded } = facts;
  const { revision, current, outcome, standing } = situation;
  const job = current?.job;
  const inForce = desired.kind === 'revision' ? desired.revision : undefined;
  // A new JobManager knows nothing until it has read storage, so what was recorded fills in.
  const earlier = revision === recorded?.revision ? recorded : undefined;

  return asJson({
    ...recorded,
    phase: standing.phase,
    message: standing.message,
    observedGeneration: generation,
    conditions: conditionsFor(standing, facts, nowMs),
    revision,
    outcome,
    restarts: Math.max(job?.restarts ?? 0, earlier?.restarts ?? 0),
    lastCheckpoint: snapshotStatus(job?.lastCheckpoint) ?? checkpointStillValid(facts),
    restoredFrom: snapshotStatus(job?.restoredFrom) ?? earlier?.restoredFrom,
    parallelism: parallelismRunning(facts, situation),
    settings: inForce ? { ...inForce.settings } : recorded?.settings,
    origins: inForce?.origins ?? recorded?.origins,
  });
}

function parallelismRunning({ desired, recorded }: Facts, { outcome, standing }: Situation): number {
  if (outcome) return 0;
  const runsAsDesired = standing.health === 'ready' && desired.kind === 'revision';
  return runsAsDesired ? desired.revision.settings.parallelism : (recorded?.parallelism ?? 0);
}

/** The last checkpoint outlives its revision, unless the job has moved to other storage. */
function checkpointStillValid({ desired, recorded }: Facts): StreamJobStatus['lastCheckpoint'] {
  const moved =
    desired.kind === 'revision' &&
    !isDeepStrictEqual(asJson(desired.revision.settings.storage), recorded?.settings?.['storage']);
  return moved ? undefined : recorded?.lastCheckpoint;
}

function snapshotStatus(snapshot: SnapshotRef | undefined): StreamJobStatus['lastCheckpoint'] {
  return snapshot && { id: snapshot.id, path: snapshot.path, time: timestamp(snapshot.time) };
}

function conditionsFor(standing: Standing, { generation, recorded }: Facts, nowMs: number): Condition[] {
  const { health, phase, reason, message } = standing;
  const underWay = phase !== 'Running' && phase !== 'Finished' && phase !== 'Failed';
  const condition = (type: Condition['type'], holds: boolean): Condition => {
    const status = holds ? 'True' : 'False';
    const before = recorded?.conditions?.find((candidate) => candidate.type === type);
    const lastTransitionTime = before?.status === status ? before.lastTransitionTime : timestamp(nowMs);
    return { type, status, reason, message, observedGeneration: generation, lastTransitionTime };
  };
  return [
    condition('Ready', health === 'ready'),
    condition('Progressing', underWay),
    condition('Degraded', health === 'troubled'),
  ];
}

/** To the second, as Kubernetes writes times. */
function timestamp(ms: number): string {
  return new Date(ms).toISOString().replace(/\.\d+Z$/, 'Z');
}

/** Drops undefined fields, so that a value compares equal to its stored copy. */
function asJson<T>(value: T): T {
  return JSON.parse(JSON.stringify(value)) as T;
}
