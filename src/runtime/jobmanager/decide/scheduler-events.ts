// These are the events that the Scheduler takes and the effects that it returns.

import type { Failure } from '../../../support/failure.js';
import type { Command, HeldTask, TaskReport, ToJobManager } from '../../control/messages.js';
import type { CoordinatorEffect, Instruction } from './checkpoint-events.js';
import type { TaskManagerId } from './placement.js';

/** How an attempt ended. After `moved`, the tasks start again and no failure is counted. */
export type AttemptResult =
  | { readonly kind: 'finished' | 'stopped' | 'moved' }
  | { readonly kind: 'failed'; readonly failure: Failure };

export interface PlacedTask extends HeldTask {
  readonly taskManager: TaskManagerId;
}

export interface TaskManagerLost {
  readonly type: 'taskManagerLost';
  readonly taskManager: TaskManagerId;
  /** The failure is undefined if the TaskManager had announced that it was leaving. */
  readonly failure?: Failure;
}

/** A message from a TaskManager, or its loss. */
export type TaskManagerEvent = (ToJobManager & { readonly taskManager: TaskManagerId }) | TaskManagerLost;

export type SchedulerEvent =
  | TaskReport
  | TaskManagerLost
  | Instruction
  /** With `adopted`, `tasks` lists all that were found of the tasks that the log shows as running. */
  | { readonly type: 'deployed' | 'adopted'; readonly tasks: readonly PlacedTask[] }
  /** `halt` ends the tasks at once, with no snapshot. `evacuate` does so to start them elsewhere. */
  | { readonly type: 'completed' | 'halt' | 'evacuate' }
  /** While a data link is down, tasks wait for it and no checkpoint is triggered. */
  | { readonly type: 'dataLinks'; readonly areDown: boolean }
  /** Both of these events end every task. */
  | { readonly type: 'completionFailed' | 'fail'; readonly failure: Failure };

export type SchedulerEffect =
  | { readonly type: 'send'; readonly taskManager: TaskManagerId; readonly command: Command }
  /** The event `taskManagerLost` follows this effect. */
  | { readonly type: 'disconnect'; readonly taskManager: TaskManagerId; readonly reason: string }
  | Extract<CoordinatorEffect, { type: 'trigger' | 'abort' | 'subsumed' | 'complete' | 'postponed' }>
  | { readonly type: 'running' }
  /** The regions' tasks have ended, and no checkpoint is pending. The event `deployed` or `fail` follows. */
  | { readonly type: 'regionsDown'; readonly regions: readonly number[]; readonly failure?: Failure }
  /** No task is left, and no checkpoint is being completed. */
  | { readonly type: 'ended'; readonly result: AttemptResult };
