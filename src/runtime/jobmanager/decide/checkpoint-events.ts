// These are the events that the CheckpointCoordinator takes and the effects that it returns.

import type { Policy } from '../../../config/policy.js';
import type { TaskId } from '../../../graph/plan.js';
import type { StepParts } from '../../../storage/snapshot/model.js';
import type { Failure } from '../../../support/failure.js';
import type { Barrier } from '../../control/messages.js';
import type { Request } from './requests.js';

export type Timing = Omit<Policy['checkpoints'], 'retain'>;

export interface TaskSnapshot {
  readonly task: TaskId;
  readonly steps: readonly StepParts[];
}

/** A checkpoint that every task has acknowledged, and that is ready to be completed. */
export interface AcknowledgedCheckpoint {
  readonly id: number;
  readonly startedAt: number;
  readonly tasks: readonly TaskSnapshot[];
  readonly requests: readonly Request[];
}

/** Why the tasks are cancelled once a checkpoint is complete. */
export type EndReason = 'finished' | 'stopped' | 'moved';

/**
 * An event that the Scheduler passes on unchanged. `triggerNow` requests a checkpoint without waiting for the
 * interval. `move` requests one at which the tasks stop, to restart on other slots. `recordsMoved` says that
 * the job is not idle.
 */
export type Instruction =
  | { readonly type: 'tick' | 'triggerNow' | 'move' | 'recordsMoved' }
  /** This event follows the effect `complete` if an outage has delayed the checkpoint beyond its timeout. */
  | { readonly type: 'overdue' }
  | { readonly type: 'timing'; readonly timing: Timing }
  | { readonly type: 'request'; readonly request: Request };

/** The coordinator calls these functions to explain why a checkpoint timed out. */
export interface TimeoutCauses {
  /** Describes the step that blocks the job, if that is known. */
  stall?(): string | undefined;
  /** Describes the service that the job is waiting for, if any. */
  outage?(): string | undefined;
  /** Returns a running total of the time for which the job has waited for services. */
  outageMs?(): number;
}

export type CoordinatorEvent =
  | Instruction
  | { readonly type: 'allRunning' | 'allDrained' | 'stop' }
  /** Some tasks are down. No checkpoint can be taken until the next `allRunning`. */
  | { readonly type: 'suspend'; readonly reason: string }
  | ({ readonly type: 'acknowledged'; readonly checkpointId: number } & TaskSnapshot)
  | { readonly type: 'declined'; readonly checkpointId: number; readonly failure: Failure }
  /** One of these events follows the effect `complete`, unless `overdue` does. */
  | { readonly type: 'completed' | 'completionFailed' };

export type CoordinatorEffect =
  | ({ readonly type: 'trigger' } & Barrier)
  | {
      readonly type: 'abort';
      readonly checkpointId: number;
      readonly reason: string;
      readonly requests: readonly Request[];
    }
  /** A later checkpoint was fully acknowledged first, and has taken over this one's requests. */
  | { readonly type: 'subsumed'; readonly checkpointId: number }
  /**
   * The Attempt must call `completeCheckpoint` and report the result. The coordinator cannot abort the
   * checkpoint meanwhile.
   */
  | { readonly type: 'complete'; readonly checkpoint: AcknowledgedCheckpoint }
  /**
   * Tasks may forget their pending output only after this effect. If `ends` is set, this was their last
   * checkpoint.
   */
  | { readonly type: 'committed'; readonly checkpointId: number; readonly ends?: EndReason }
  /** These requests must be submitted again when all tasks are running. */
  | { readonly type: 'postponed'; readonly requests: readonly Request[] }
  /**
   * All tasks must be cancelled. Without a failure, they are moving although their checkpoint was aborted.
   */
  | { readonly type: 'endTasks'; readonly failure?: Failure }
  /** Too many checkpoints have failed, the last one because tasks did not acknowledge it in time. */
  | { readonly type: 'timedOut'; readonly failure: Failure };
