// A live query reads a key's state, or samples a step's records, in a running task. It runs outside the
// task's mailbox, so it also works while the task is stuck waiting. It never changes state or fails the job.

import { invariant, messageOf } from '../../support/errors.js';
import type { ThreadClock } from '../../support/thread-clock.js';
import type { LiveQueryResult, LiveQuery } from '../control/live-queries.js';
import type { RunningStep } from '../operators/chain.js';
import { lookAtKey } from './look-at-key.js';
import { sample } from './sample.js';

export interface ProbedTask {
  readonly steps: readonly RunningStep[];
  readonly subtask: number;
  readonly clock: ThreadClock;
  /** The signal aborts when the task ends. */
  readonly signal: AbortSignal;
}

/**
 * Runs a live query. The promise never rejects, since an error here must fail only the query and not the job.
 */
export async function answerProbe(question: LiveQuery, task: ProbedTask): Promise<LiveQueryResult> {
  const { steps, subtask, signal, clock } = task;
  try {
    signal.throwIfAborted();
    const running = steps.find(({ step }) => step.id === question.step);
    invariant(running, 'a task was asked about a step of another chain');
    if (question.kind === 'key')
      return { kind: 'key', ...(await lookAtKey(running, question.key, signal, clock)) };
    return { kind: 'sample', records: await sample(running.tap, subtask, question.count, clock) };
  } catch (error) {
    return { kind: 'refused', reason: signal.aborted ? 'it is stopping' : messageOf(error) };
  }
}
