import type { Failure } from '../../../support/failure.js';
import type { Command, HeldTask, TaskReport } from '../../control/messages.js';
import type { CoordinatorEffect, Instruction } from './coordinator-events.js';
import type { WorkerId } from './placement.js';

/** `moved`: the tasks are to start again, and no failure is to be counted. */
export type Ending =
  | { readonly kind: 'finished' | 'stopped' | 'moved' }
  | { readonly kind: 'failed'; readonly failure: Failure };

export interface PlacedTask extends HeldTask {
  readonly worker: WorkerId;
}

export interface WorkerLoss {
  readonly type: 'workerLost';
  readonly worker: WorkerId;
  /** Missing if it had said that it was leaving. */
  readonly failure?: Failure;
}

export type SchedulerEvent =
  | TaskReport
  | WorkerLoss
  | Instruction
  /** `adopted`: these are all that was found of the tasks that the log shows as running. */
  | { readonly type: 'deployed' | 'adopted'; readonly tasks: readonly PlacedTask[] }
  /** `halt` ends the tasks at once, with no snapshot. `evacuate` does so to start them elsewhere. */
  | { readonly type: 'completed' | 'halt' | 'evacuate' }
  /** Whether a data link is down. Tasks wait for it, and no checkpoint is tried meanwhile. */
  | { readonly type: 'dataLinks'; readonly areDown: boolean }
  /** Both end every task. */
  | { readonly type: 'completionFailed' | 'fail'; readonly failure: Failure };

export type SchedulerEffect =
  | { readonly type: 'send'; readonly worker: WorkerId; readonly command: Command }
  /** Its answer is the event `workerLost`. */
  | { readonly type: 'disconnect'; readonly worker: WorkerId; readonly reason: string }
  | Extract<CoordinatorEffect, { type: 'trigger' | 'abort' | 'subsumed' | 'complete' | 'postponed' }>
  | { readonly type: 'running' }
  /** Their tasks are gone, and no checkpoint is under way. Its answer is the event `deployed`, or `fail`. */
  | { readonly type: 'regionsDown'; readonly regions: readonly number[]; readonly failure?: Failure }
  /** No task is left, and no checkpoint is being completed. */
  | { readonly type: 'ended'; readonly ending: Ending };
