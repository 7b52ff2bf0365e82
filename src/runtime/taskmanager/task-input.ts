import type { ThreadClock } from '../../support/thread-clock.js';
import type { Barrier } from '../control/messages.js';
import type { LoopMarker } from '../exchange/output-channel.js';
import type { Counters, OperatorInput, Work } from '../operators/operator.js';
import type { InFlightLog } from './in-flight-log.js';
import type { InputReading } from './measure/reading.js';

/** Where a task's records come from: its source, or the edges that lead to it. */
export interface TaskInput {
  /** Whether an unaligned checkpoint waits for nothing but the work at hand. */
  readonly hasUrgentBarrier: boolean;
  readonly reading: InputReading;
  open(): void | Promise<void>;
  /** The cut for a checkpoint, if one is due. It is asked for first, also while no record can be taken. */
  pollBarrier(): Work | undefined;
  /** The next piece of work, if there is one. If not, the input wakes the task when there is. */
  poll(): Work | undefined;
  close(): void | Promise<void>;
}

/** From a task's first barrier until its cut: how long that was, and how much came in ahead of the others. */
export interface Alignment {
  readonly ms: number;
  readonly bytes: number;
}

/** The task, as its input sees it. */
export interface InputHost {
  readonly clock: ThreadClock;
  readonly head: OperatorInput;
  readonly counters: Counters;
  wake(): void;
  fail(error: unknown): void;
  /** A barrier has arrived, which may be before the JobManager's word of it. */
  expect(barrier: Barrier): void;
  /** Whether a checkpoint has begun that the task has not taken its cut for. */
  awaitsBarrier(): boolean;
  /** Whether the checkpoint has been aborted or overtaken, so that its barriers mean nothing. */
  isVoid(checkpointId: number): boolean;
  /** Whether its barriers may overtake records by now. */
  isUnaligned(checkpointId: number): boolean;
  /** Everything before the barrier has been processed, or goes into the log. */
  checkpoint(barrier: Barrier, inFlight?: InFlightLog, alignment?: Alignment): void;
  /** Whether a step will hand on more for the records that it has had, as an async one does. */
  holdsRecords(): boolean;
  /** Sends it on along the loop. The final watermark goes ahead of a final one. */
  passProbe(probe: LoopMarker): Work;
  /** No record will follow. Barriers still may. */
  end(): Work;
}
