import type { Barrier } from '../control/messages.js';
import type { Counters, Inlet, Work } from '../operators/operator.js';

/** Where a task's records come from: its source, or the edges that lead to it. */
export interface TaskInput {
  open(): void | Promise<void>;
  /** The next piece of work, if there is one. If not, the input wakes the task when there is. */
  poll(): Work | undefined;
  close(): void | Promise<void>;
}

/** The task, as its input sees it. */
export interface InputHost {
  readonly head: Inlet;
  readonly counters: Counters;
  wake(): void;
  /** Whether the checkpoint has been aborted or overtaken, so that its barriers mean nothing. */
  isVoid(checkpointId: number): boolean;
  /** Everything before the barrier has been processed. */
  checkpoint(barrier: Barrier): void;
  /** No record will follow. Barriers still may. */
  end(): Work;
}
