import type { SnapshotRef } from '../../rest/job-status.js';
import type { Condition, StreamJobStatus } from '../../config/status.js';
import { inForceFor } from './configured.js';
import { isLiveSetting, withLiveSettings } from './identity.js';
import { standingOf, type Standing } from './standing.js';
import { storageConditions } from './storage-conditions.js';
import { stateProblem } from './stored-state.js';
import { isOnTrial, jobOf, observed, type Notes, type View } from './view.js';

type Snapshot = StreamJobStatus['lastCheckpoint'];

/** Equal facts give an equal status at any time, so a settled job causes no writes. */
export function nextStatus(notes: Notes, view: View): StreamJobStatus {
  const { outcome, ...rollout } = notes;
  const standing = standingOf(notes, view);
  return asJson({
    ...view.recorded,
    phase: standing.phase,
    message: standing.message,
    observedGeneration: view.generation,
    conditions: [...conditionsFor(standing, view), ...storageConditions(notes, view, timestamp(view.nowMs))],
    revision: notes.current?.name,
    outcome,
    ...history(notes, view),
    parallelism: parallelismRunning(notes, view),
    tls: tlsInForce(notes, view),
    ...settingsInForce(notes, view),
    rollout,
  });
}

/** A new JobManager knows nothing until it has read storage, so what was recorded fills in. */
function history(notes: Notes, view: View): StreamJobStatus {
  const { current, next } = notes;
  const { recorded } = view;
  // What lies in the wrong storage is not this job's history.
  const job = stateProblem(notes, view) ? undefined : jobOf(view, current?.name);
  const sameRevision = current?.name === recorded?.revision ? recorded : undefined;
  const sameLog = current?.storagePath === recorded?.rollout?.current?.storagePath ? recorded : undefined;
  const restored =
    (isOnTrial(notes) ? jobOf(view, next?.name)?.restoredFrom : undefined) ?? job?.restoredFrom;
  return {
    restarts: Math.max(job?.restarts ?? 0, sameRevision?.restarts ?? 0),
    lastCheckpoint: snapshotStatus(job?.lastCheckpoint) ?? sameLog?.lastCheckpoint,
    lastSavepoint: snapshotStatus(job?.lastSavepoint) ?? recorded?.lastSavepoint,
    restoredFrom: snapshotStatus(restored) ?? sameRevision?.restoredFrom,
  };
}

function parallelismRunning({ current, parked, next }: Notes, view: View): number {
  if (parked && !next) return 0;
  const runs = jobOf(view, current?.name)?.state === 'running';
  return current && runs ? current.parallelism : (view.recorded?.parallelism ?? 0);
}

function tlsInForce({ current }: Notes, view: View): StreamJobStatus['tls'] {
  const recorded = current?.name === view.recorded?.revision ? view.recorded?.tls : undefined;
  return observed(view, current?.name)?.tls ?? recorded;
}

/** Those of the current revision, as it was made, and the spec's where they need no upgrade. */
function settingsInForce({ current }: Notes, view: View): StreamJobStatus {
  const { blueprint, live, recorded } = view;
  const own = observed(view, current?.name)?.made ?? (current?.hasRun ? undefined : blueprint);
  if (!own || !live) return {};
  const liveOrigins = blueprint?.origins ?? recorded?.origins ?? {};
  const { engine } = own.settings;
  const origins = [
    ...Object.entries(own.origins).filter(([path]) => !isLiveSetting(path, engine)),
    ...Object.entries(liveOrigins).filter(([path]) => isLiveSetting(path, engine)),
  ];
  const given = { settings: withLiveSettings(own.settings, live), origins: Object.fromEntries(origins) };
  const inForce = inForceFor(current, given);
  return { settings: { ...inForce.settings }, origins: inForce.origins };
}

function snapshotStatus(snapshot: SnapshotRef | undefined): Snapshot {
  return snapshot && { id: snapshot.id, path: snapshot.path, time: timestamp(snapshot.time) };
}

function conditionsFor(standing: Standing, { generation, recorded, nowMs }: View): Condition[] {
  const { health, phase, reason, message } = standing;
  const settled = ['Running', 'Suspended', 'Finished', 'Failed'].includes(phase);
  const condition = (type: Condition['type'], holds: boolean): Condition => {
    const status = holds ? 'True' : 'False';
    const before = recorded?.conditions?.find((candidate) => candidate.type === type);
    const lastTransitionTime = before?.status === status ? before.lastTransitionTime : timestamp(nowMs);
    return { type, status, reason, message, observedGeneration: generation, lastTransitionTime };
  };
  return [
    condition('Ready', health === 'ready'),
    condition('Progressing', health === 'progressing' || !settled),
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
