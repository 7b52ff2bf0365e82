import type { Condition, Phase, StreamJobStatus } from '../../config/resource/status.js';
import type { JobEvent } from './model.js';
import { STORAGE_CONDITIONS } from './storage-conditions.js';
import type { Context } from './context.js';

const STEADY_PHASES: readonly (Phase | undefined)[] = ['Running', 'Suspended', 'Finished'];

/** Returns an event for each notable change of the status. Routine checkpoints cause none. */
export function eventsFor(before: StreamJobStatus | undefined, next: StreamJobStatus): JobEvent[] {
  return [
    ...rolloutEvents(before, next),
    ...storageEvents(before, next),
    ...storageWarningEvents(before, next),
    ...snapshotEvents(before, next),
    ...tlsEvents(before, next),
    ...healthEvents(before, next),
  ];
}

/** Returns one event for all the warnings, when a spec is first seen, or first usable after a wait for its code. */
export function settingEvents({ template, generation, recorded }: Context): JobEvent[] {
  const { warnings = [] } = template ?? {};
  const hasWaited = ['ConfigMapMissing', 'EntryMissing', 'TlsSecretInvalid'].includes(
    degraded(recorded)?.reason ?? '',
  );
  if (warnings.length === 0 || (recorded?.observedGeneration === generation && !hasWaited)) return [];
  return [{ type: 'Warning', reason: 'SettingIgnored', message: warnings.join('\n') }];
}

function rolloutEvents(before: StreamJobStatus | undefined, { rollout }: StreamJobStatus): JobEvent[] {
  const events: JobEvent[] = [];
  const newest = rollout?.next ?? rollout?.current;
  if (newest && rollout?.revisions !== before?.rollout?.revisions && !rollout?.rejected) {
    const reason = rollout?.next ? 'Upgrading' : 'Deploying';
    const message = `${rollout?.next ? 'Upgrading to' : 'Deploying'} revision ${newest.name}.`;
    events.push({ type: 'Normal', reason, message });
  }
  if (rollout?.unsaved !== undefined && before?.rollout?.unsaved === undefined) {
    const message = `The job stops without a savepoint, and its checkpoints stay. ${rollout.unsaved}`;
    events.push({ type: 'Warning', reason: 'NoSavepoint', message });
  }
  return events;
}

/** A JobManager that replaces a lost one continues under the same activation, before its storage can be compared. */
function storageEvents(before: StreamJobStatus | undefined, next: StreamJobStatus): JobEvent[] {
  const [had, has] = [before?.rollout?.stored, next.rollout?.stored];
  if (had?.logId === undefined || had.checkpointTime === undefined || has?.ticket !== had.ticket) return [];
  const isOlder = (has.checkpointTime ?? Infinity) < had.checkpointTime;
  if (has.logId === undefined || (has.logId === had.logId && !isOlder)) return [];
  const message =
    `A new JobManager did not find the job's newest checkpoint, ${before?.lastCheckpoint?.path}, and has started without it. ` +
    'Suspend the job, find out where storage.path leads now, and set restore.from to the newest snapshot.';
  return [{ type: 'Warning', reason: 'StateLost', message }];
}

function storageWarningEvents(before: StreamJobStatus | undefined, next: StreamJobStatus): JobEvent[] {
  return STORAGE_CONDITIONS.flatMap(({ type }): JobEvent[] => {
    const [earlier, now] = [before, next].map((status) => status?.conditions?.find((it) => it.type === type));
    return now && !earlier ? [{ type: 'Warning', reason: type, message: now.message }] : [];
  });
}

function snapshotEvents(before: StreamJobStatus | undefined, next: StreamJobStatus): JobEvent[] {
  const events: JobEvent[] = [];
  if (next.lastSavepoint && next.lastSavepoint.path !== before?.lastSavepoint?.path) {
    events.push({ type: 'Normal', reason: 'Savepoint', message: `Saved to ${next.lastSavepoint.path}.` });
  }
  if (next.restoredFrom && next.restoredFrom.path !== before?.restoredFrom?.path) {
    events.push({ type: 'Normal', reason: 'Restored', message: `Restored from ${next.restoredFrom.path}.` });
  }
  return events;
}

function tlsEvents(before: StreamJobStatus | undefined, { tls, revision }: StreamJobStatus): JobEvent[] {
  const hasChanged = before?.revision !== revision || before?.tls?.reason !== tls?.reason;
  return hasChanged && tls?.reason === 'ImageTooOld'
    ? [{ type: 'Warning', reason: 'Unencrypted', message: tls.message }]
    : [];
}

function healthEvents(before: StreamJobStatus | undefined, next: StreamJobStatus): JobEvent[] {
  const now = degraded(next);
  const earlier = degraded(before);
  if (!now || (now.reason === earlier?.reason && now.message === earlier.message)) return [];
  const { reason, message } = now;
  if (now.status === 'True') return [{ type: 'Warning', reason, message }];
  return STEADY_PHASES.includes(next.phase) ? [{ type: 'Normal', reason, message }] : [];
}

function degraded(status: StreamJobStatus | undefined): Condition | undefined {
  return status?.conditions?.find(({ type }) => type === 'Degraded');
}
