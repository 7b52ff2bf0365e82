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
  /** Aborts when the task ends. */
  readonly signal: AbortSignal;
}

/** It never rejects: whatever goes wrong here is the probe's trouble, and not the job's. */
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
