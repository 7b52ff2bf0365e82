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

/** Every task has saved its part. */
export interface TakenCheckpoint {
  readonly id: number;
  readonly startedAt: number;
  readonly tasks: readonly TaskSnapshot[];
  readonly requests: readonly Request[];
}

/** Why the tasks are cancelled once a checkpoint is complete. */
export type End = 'finished' | 'stopped' | 'moved';

/**
 * What comes from outside the attempt. `hurry` asks for a checkpoint without waiting for the interval, and
 * `move` for one at which the tasks stop, to go on elsewhere. `recordsMoved` says that the job is not idle.
 */
export type Instruction =
  | { readonly type: 'tick' | 'hurry' | 'move' | 'recordsMoved' }
  /** This answers the effect `complete` if an outage has held the checkpoint up for too long. */
  | { readonly type: 'overdue' }
  | { readonly type: 'timing'; readonly timing: Timing }
  | { readonly type: 'request'; readonly request: Request };

/** What the coordinator asks when a checkpoint times out. */
export interface Causes {
  /** Names the step that holds the job up, if that is known. */
  stall?(): string | undefined;
  /** Names the service that the job waits for now. */
  outage?(): string | undefined;
  /** A running total of the time for which the job has waited for services. */
  outageMs?(): number;
}

export type CoordinatorEvent =
  | Instruction
  | { readonly type: 'allRunning' | 'allDrained' | 'stop' }
  /** Some tasks are down. No checkpoint can be taken until the next `allRunning`. */
  | { readonly type: 'suspend'; readonly reason: string }
  | ({ readonly type: 'taken'; readonly checkpointId: number } & TaskSnapshot)
  | { readonly type: 'declined'; readonly checkpointId: number; readonly failure: Failure }
  /** The other answers to the effect `complete`. */
  | { readonly type: 'completed' | 'completionFailed' };

export type CoordinatorEffect =
  | ({ readonly type: 'trigger' } & Barrier)
  | {
      readonly type: 'abort';
      readonly checkpointId: number;
      readonly reason: string;
      readonly requests: readonly Request[];
    }
  /** A later checkpoint got there first, and has taken over its requests. */
  | { readonly type: 'subsumed'; readonly checkpointId: number }
  /** Write `_metadata`, append to the log, commit the sinks, and record that. It cannot be called off. */
  | { readonly type: 'complete'; readonly checkpoint: TakenCheckpoint }
  /** Only now may tasks forget their pending output. One that `ends` the job holds all that it will do. */
  | { readonly type: 'committed'; readonly checkpointId: number; readonly ends?: End }
  /** They are to be made again when all tasks run. */
  | { readonly type: 'postponed'; readonly requests: readonly Request[] }
  /** Without a failure, the tasks move though they could not be saved. */
  | { readonly type: 'endTasks'; readonly failure?: Failure }
  /** Too many checkpoints have failed, and the last one because tasks did not answer in time. */
  | { readonly type: 'timedOut'; readonly failure: Failure };
