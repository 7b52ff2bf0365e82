// A live query reads a key's state, or samples a step's records, in a running task. It runs outside the
// task's mailbox, so it also works while the task is stuck waiting. It never changes state or fails the job.

import { LIVE_QUERY_LIMITS, type SampledRecord } from '../../rest/live-queries.js';
import type { Clock } from '../../support/clock.js';
import { invariant, messageOf } from '../../support/errors.js';
import type { ThreadClock } from '../../support/thread-clock.js';
import type { Batch } from '../batch/batch.js';
import type { LiveQueryResult, LiveQuery } from '../control/live-queries.js';
import type { RunningStep } from '../operators/chain.js';
import type { Tap } from '../operators/tap.js';
import { readKey } from './read-key.js';
import { valueText } from './text.js';

export interface QueriedTask {
  readonly steps: readonly RunningStep[];
  readonly subtask: number;
  readonly clock: ThreadClock;
  /** The signal aborts when the task ends. */
  readonly signal: AbortSignal;
}

/**
 * Runs a live query. The promise never rejects, since an error here must fail only the query and not the job.
 */
export async function runLiveQuery(query: LiveQuery, task: QueriedTask): Promise<LiveQueryResult> {
  const { steps, subtask, signal, clock } = task;
  try {
    signal.throwIfAborted();
    const running = steps.find(({ step }) => step.id === query.step);
    invariant(running, 'a live query names a step of another chain');
    if (query.kind === 'key') return { kind: 'key', ...(await readKey(running, query.key, signal, clock)) };
    return { kind: 'sample', records: await sample(running.tap, subtask, query.count, clock) };
  } catch (error) {
    return { kind: 'refused', reason: signal.aborted ? 'it is stopping' : messageOf(error) };
  }
}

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
      if (records.length > 0 || !tap.currentBatch) return resolve(records);
      resolve(firstOf(tap.currentBatch, count, subtask).map((record) => ({ ...record, stuck: true })));
    }
  });
}

function firstOf({ values, times }: Batch, count: number, subtask: number): SampledRecord[] {
  return values.slice(0, count).map((value, index) => {
    const time = times?.[index];
    return { subtask, ...(Number.isFinite(time) && { time }), value: valueText(value) };
  });
}
