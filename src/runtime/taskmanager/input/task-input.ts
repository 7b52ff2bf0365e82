// A task's input is where its records come from: a source (`SourceInput`), or the channels of the edges that
// lead to it (`InputGate`). The task polls its input for one piece of work at a time. The input feeds the
// head of the chain, and decides between which two batches the task takes each snapshot.

import type { ThreadClock } from '../../../support/thread-clock.js';
import type { Barrier } from '../../control/messages.js';
import type { Counters, OperatorInput, Work } from '../../operators/operator.js';
import type { InputReading } from '../measure/reading.js';

export interface TaskInput {
  /** Whether an unaligned checkpoint waits for nothing but the current work. */
  readonly hasUrgentBarrier: boolean;
  readonly reading: InputReading;
  open(): void | Promise<void>;
  /** Starts a barrier. Only a source has this method, since other inputs receive their barriers. */
  triggerCheckpoint?(barrier: Barrier): void;
  /** Returns the work of taking a snapshot, if one is due. The task polls this first, also while it takes no records. */
  pollBarrier(): Work | undefined;
  /** Returns the next piece of work. If there is none, the input wakes the task once there is. */
  poll(): Work | undefined;
  committed?(checkpointId: number): void;
  close(): void | Promise<void>;
}

/** Every input needs this much of its task. */
export interface InputContext {
  readonly clock: ThreadClock;
  /** `head` is the first step of the task's chain. */
  readonly head: OperatorInput;
  readonly counters: Counters;
  wake(): void;
  fail(error: unknown): void;
  /** Tells the task that no record will follow. Barriers still may. */
  endInput(): void;
}
