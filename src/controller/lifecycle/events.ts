import type { Condition, StreamJobStatus } from '../../config/status.js';
import type { JobEvent } from './model.js';

/** What is news in the next status. Routine checkpoints are not. */
export function eventsFor(before: StreamJobStatus | undefined, next: StreamJobStatus): JobEvent[] {
  const events: JobEvent[] = [];
  if (next.revision !== undefined && next.revision !== before?.revision) {
    events.push({ type: 'Normal', reason: 'Deploying', message: `Deploying revision ${next.revision}.` });
  }
  if (next.restoredFrom && next.restoredFrom.path !== before?.restoredFrom?.path) {
    events.push({ type: 'Normal', reason: 'Restored', message: `Restored from ${next.restoredFrom.path}.` });
  }

  const now = degraded(next);
  const earlier = degraded(before);
  const changed = now?.reason !== earlier?.reason || now?.message !== earlier?.message;
  if (now && changed) {
    const { reason, message } = now;
    if (now.status === 'True') events.push({ type: 'Warning', reason, message });
    else if (next.phase === 'Running' || next.phase === 'Finished')
      events.push({ type: 'Normal', reason, message });
  }
  return events;
}

function degraded(status: StreamJobStatus | undefined): Condition | undefined {
  return status?.conditions?.find(({ type }) => type === 'Degraded');
}
