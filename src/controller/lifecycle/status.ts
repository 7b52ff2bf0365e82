import type { SnapshotRef } from '../../rest/job-status.js';
import type { Condition, StreamJobStatus } from '../../config/resource/status.js';
import { inForceFor } from './configured.js';
import { isLiveSetting, withLiveSettings } from './identity.js';
import { reportPhase, type PhaseReport } from './phase.js';
import { writeState } from './rollout.js';
import { isParked, type State } from './states.js';
import { storageConditions } from './storage-conditions.js';
import { stateProblem } from './stored-state.js';
import { jobOf, observed, type Context } from './context.js';

type Snapshot = StreamJobStatus['lastCheckpoint'];

/** Returns the status for a state. Equal observations give an equal status, so a steady job causes no writes. */
export function nextStatus(state: State, context: Context): StreamJobStatus {
  const { outcome, rollout } = writeState(state);
  const report = reportPhase(state, context);
  return asJson({
    ...context.recorded,
    phase: report.phase,
    message: report.message,
    observedGeneration: context.generation,
    conditions: [
      ...conditionsFor(report, context),
      ...storageConditions(state, context, timestamp(context.nowMs)),
    ],
    revision: state.current?.name,
    outcome,
    ...history(state, context),
    parallelism: parallelismRunning(state, context),
    tls: tlsInForce(state, context),
    ...settingsInForce(state, context),
    rollout,
  });
}

/** A new JobManager knows nothing until it has read storage, so the recorded status fills the gaps. */
function history(state: State, context: Context): StreamJobStatus {
  const { current, next } = state;
  const { recorded } = context;
  // What lies in the wrong storage is not this job's history.
  const job = stateProblem(state, context) ? undefined : jobOf(context, current?.name);
  const sameRevision = current?.name === recorded?.revision ? recorded : undefined;
  const sameLog = current?.storagePath === recorded?.rollout?.current?.storagePath ? recorded : undefined;
  const restored =
    (state.kind === 'Verifying' ? jobOf(context, next?.name)?.restoredFrom : undefined) ?? job?.restoredFrom;
  return {
    restarts: Math.max(job?.restarts ?? 0, sameRevision?.restarts ?? 0),
    lastCheckpoint: snapshotStatus(job?.lastCheckpoint) ?? sameLog?.lastCheckpoint,
    lastSavepoint: snapshotStatus(job?.lastSavepoint) ?? recorded?.lastSavepoint,
    restoredFrom: snapshotStatus(restored) ?? sameRevision?.restoredFrom,
  };
}

function parallelismRunning(state: State, context: Context): number {
  const { current, next } = state;
  if (isParked(state) && !next) return 0;
  const runs = jobOf(context, current?.name)?.state === 'running';
  return current && runs ? current.parallelism : (context.recorded?.parallelism ?? 0);
}

function tlsInForce({ current }: State, context: Context): StreamJobStatus['tls'] {
  const recorded = current?.name === context.recorded?.revision ? context.recorded?.tls : undefined;
  return observed(context, current?.name)?.tls ?? recorded;
}

/** Returns the settings that the current revision was created with, and the spec's where they need no upgrade. */
function settingsInForce({ current }: State, context: Context): StreamJobStatus {
  const { template, live, recorded } = context;
  const own = observed(context, current?.name)?.definition ?? (current?.hasRun ? undefined : template);
  if (!own || !live) return {};
  const liveOrigins = template?.origins ?? recorded?.origins ?? {};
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

function conditionsFor(report: PhaseReport, { generation, recorded, nowMs }: Context): Condition[] {
  const { health, phase, reason, message } = report;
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
    condition('Degraded', health === 'degraded'),
  ];
}

/** Formats a time to the second, as Kubernetes does. */
function timestamp(ms: number): string {
  return new Date(ms).toISOString().replace(/\.\d+Z$/, 'Z');
}

/** Drops undefined fields, so that a value compares equal to its stored copy. */
function asJson<T>(value: T): T {
  return JSON.parse(JSON.stringify(value)) as T;
}
