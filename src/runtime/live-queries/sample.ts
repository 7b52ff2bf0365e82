import { LIVE_QUERY_LIMITS, type SampledRecord } from '../../rest/live-queries.js';
import type { Clock } from '../../support/clock.js';
import type { Batch } from '../batch/batch.js';
import type { Tap } from '../operators/tap.js';
import { valueText } from './text.js';

/** Returns the next records that pass the tap. If none passes in time, returns those that are stuck there. */
export function sample(tap: Tap, subtask: number, count: number, clock: Clock): Promise<SampledRecord[]> {
  return new Promise((resolve) => {
    const records: SampledRecord[] = [];
    const stopListening = tap.listen((batch) => {
      records.push(...firstOf(batch, count - records.length, subtask));
      if (records.length === count) end();
    });
    const cancelDeadline = clock.after(LIVE_QUERY_LIMITS.waitMs, end);

    function end(): void {
      stopListening();
      cancelDeadline();
      if (records.length > 0 || !tap.inHand) return resolve(records);
      resolve(firstOf(tap.inHand, count, subtask).map((record) => ({ ...record, stuck: true })));
    }
  });
}

function firstOf({ values, times }: Batch, count: number, subtask: number): SampledRecord[] {
  return values.slice(0, count).map((value, index) => {
    const time = times?.[index];
    return { subtask, ...(Number.isFinite(time) && { time }), value: valueText(value) };
  });
}
