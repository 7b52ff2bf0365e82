// The control protocol between a JobManager and its TaskManagers. The TaskManager connects, and reconnects
// whenever the connection drops, while its tasks keep running. Both sides always run the same version, so
// these messages may change freely.
import type { Split } from '../../api/source.js';
import type { Load, SubtaskView, TaskManagerView, TimeProblem } from '../../rest/job-view.js';
import { taskKey, type TaskId } from '../../graph/plan.js';
import type { Address } from '../../network/address.js';
import type { StepParts } from '../../storage/snapshot/model.js';
import type { Failure } from '../../support/failure.js';
import type { Outage } from '../../support/retry/scope.js';
import type { LiveQueryResult, LiveQuery } from './live-queries.js';
import type { InFlightRestore, KeyedRestore, StepRestore } from './restores.js';
import type { Stall } from './stalls.js';

export const HEARTBEAT_INTERVAL_MS = 500;
/**
 * A TaskManager waits this long for its tasks to be moved, which is within the 30 s that Kubernetes gives a
 * pod by default.
 */
export const LEAVE_MS_MAX = 25_000;
/** A TaskManager that has had no message from a leader for this long cancels its tasks. */
export const LEADERLESS_MS_MAX = 120_000;

/** Identifies one run of one task. The attempt is the number of the log record that began it. */
export interface TaskAttempt extends TaskId {
  readonly attempt: number;
}

export function attemptKey(task: TaskAttempt): string {
  return `${taskKey(task)}#${task.attempt}`;
}

/**
 * A `running` task is restored and open. A `drained` task has reached the end of its input and emitted all
 * that it had, and takes part in checkpoints until it is cancelled. `canceled` and `failed` are final.
 */
export type TaskState = 'starting' | 'running' | 'drained' | 'canceled' | 'failed';

/** Every heartbeat carries these counts for every task. They run from the start of the attempt. */
export interface TaskCounts extends TaskAttempt {
  /** `recordsIn` counts the records that the task has received, or that its source has read. */
  readonly recordsIn: number;
  /** `recordsOut` counts the records that the task has passed to edges and sinks. */
  readonly recordsOut: number;
  readonly lateRecords: number;
  /** The watermark is -Infinity until the first one arrives. */
  readonly watermark: number;
  readonly timeProblem?: TimeProblem;
  /** The outage names the service outside the job that the task waits for. */
  readonly outage?: Outage;
  /**
   * `aligned` has the watermark of the task's slowest split in each alignment group where it has an active
   * one.
   */
  readonly aligned?: readonly GroupWatermark[];
}

/**
 * The activity is everything else that is measured of a task. Rates and `load` cover the last five seconds.
 */
export interface TaskActivity {
  /** The byte counts cover only the batches that were encoded for another thread. */
  readonly bytesIn: number;
  readonly bytesOut: number;
  readonly perSecond: Readonly<Record<'recordsIn' | 'recordsOut' | 'bytesIn' | 'bytesOut', number>>;
  /** `load` holds shares of the task's time, from 0 to 1. */
  readonly load: Load;
  readonly spentMs: Load;
  /** The steps are in the order of the chain's `steps`. */
  readonly steps: readonly StepMetrics[];
  readonly idle?: boolean;
  readonly slowestInput?: SubtaskView['slowestInput'];
  /** The backlog is the number of records that wait in the source's input, if the source can tell. */
  readonly backlog?: number;
  /** `inputWatermarks` has the watermarks of the head step's first and second input, if it has two. */
  readonly inputWatermarks?: readonly [number, number];
  readonly lastCheckpoint?: BarrierTimes;
  readonly user?: readonly UserMetric[];
}

export type TaskMetrics = TaskCounts & TaskActivity;

export interface StepMetrics {
  readonly recordsIn: number;
  /** `recordsOut` includes side outputs, and is 0 for a sink. */
  readonly recordsOut: number;
  readonly lateRecords: number;
  readonly perSecond: Readonly<Record<'recordsIn' | 'recordsOut', number>>;
  /** Each watermark is -Infinity until the first one arrives. */
  readonly inputWatermark: number;
  readonly outputWatermark: number;
}

export interface BarrierTimes {
  /**
   * The start delay lasts from when the task learned of the checkpoint until it reached the barrier on one
   * input.
   */
  readonly startDelayMs: number;
  /** The alignment lasts from the end of the start delay until the snapshot. */
  readonly alignmentMs: number;
}

export interface Heartbeat {
  readonly type: 'heartbeat';
  /** A TaskManager with many tasks reports their activity in turns. */
  readonly metrics: readonly (TaskCounts & { readonly activity?: TaskActivity })[];
  readonly process?: Pick<TaskManagerView, 'cores' | 'memory'>;
  /** `stalls` has the longest stall of each slot that has one. */
  readonly stalls?: readonly Stall[];
  /** `slotLinks` has one entry for each slot. */
  readonly slotLinks?: readonly SlotLinks[];
}

/** The slots of a TaskManager share its data port. */
export interface SlotAddress extends Address {
  /** `slot` is the slot's index in its TaskManager, and defaults to 0. */
  readonly slot?: number | undefined;
}

/** Describes the health of a slot's data connections. */
export interface SlotLinks {
  /** `beats` counts the heartbeats of the slot's thread, which makes none during a long call. */
  readonly beats: number;
  /** The slot has received nothing from the slots at these addresses for several of its heartbeats. */
  readonly silentSenders: readonly SlotAddress[];
}

export interface UserMetric {
  readonly step: string;
  readonly name: string;
  readonly kind: 'counter' | 'gauge' | 'histogram';
  /** A histogram's value is the sum of its observations. */
  readonly value: number;
  /**
   * A histogram has each bucket's upper bound in `bounds`, and the number of values in that bucket alone in
   * `counts`.
   */
  readonly bounds?: readonly number[];
  readonly counts?: readonly number[];
}

export interface GroupWatermark {
  /** `task` is the task's `taskKey`. */
  readonly task: string;
  readonly group: string;
  readonly watermark: number;
}

export type TaskReport =
  | {
      readonly type: 'liveQueryResult';
      readonly task: TaskAttempt;
      readonly queryId: number;
      readonly result: LiveQueryResult;
    }
  | {
      readonly type: 'taskState';
      readonly task: TaskAttempt;
      readonly state: 'running' | 'drained' | 'canceled';
    }
  | {
      readonly type: 'taskFailed';
      readonly task: TaskAttempt;
      readonly failure: Failure;
      /**
       * A secondary failure is a lost data connection, whose likely cause is another task's failure or a lost
       * TaskManager.
       */
      readonly secondary: boolean;
    }
  | {
      readonly type: 'checkpointTaken';
      /** `isLast` is set if the task stops at this checkpoint. */
      readonly isLast?: boolean;
      readonly task: TaskAttempt;
      readonly checkpointId: number;
      readonly steps: readonly StepParts[];
      /**
       * This many bytes arrived between the task's first barrier and its snapshot, on the channels whose
       * barrier had not.
       */
      readonly processedBytes?: number;
    }
  | {
      readonly type: 'checkpointDeclined';
      readonly task: TaskAttempt;
      readonly checkpointId: number;
      readonly failure: Failure;
    };

/**
 * A TaskManager starts each connection with this message, once every slot has loaded the job or failed to. It
 * sends it again when the epoch rises, since only then can no earlier leader change what it says.
 */
export interface Hello {
  readonly type: 'hello';
  /** The name is that of the pod, or else consists of the host and the process id. */
  readonly name: string;
  /** The incarnation changes with each start of the process. */
  readonly incarnation: string;
  readonly revision: string;
  /** The epoch is the highest that the TaskManager has seen. */
  readonly epoch: number;
  readonly job: { readonly fingerprint: string } | { readonly failure: Failure };
  /** Other slots reach each slot at its address, which holds for the life of the process. */
  readonly slots: readonly SlotAddress[];
  /** `tasks` lists every deployed task whose cancellation the TaskManager has not yet acknowledged. */
  readonly tasks: readonly HeldTask[];
  /** `leaving` is set if the TaskManager has sent a `leaving` message before. */
  readonly leaving?: boolean;
}

export interface HeldTask extends TaskAttempt {
  /** `slot` is the index of the task's slot within this TaskManager. */
  readonly slot: number;
  readonly state: TaskState;
  /** A failed task repeats its failure here, since the JobManager that was first told may be gone. */
  readonly failed?: { readonly failure: Failure; readonly secondary: boolean };
  /** The task is being cancelled, or has been told to drain. Either way it must not be adopted. */
  readonly isEnding?: boolean;
}

export type ToJobManager =
  | Hello
  | TaskReport
  /**
   * The TaskManager has been asked to end. It waits for its tasks to be cancelled, but no longer than
   * LEAVE_MS_MAX.
   */
  | { readonly type: 'leaving' }
  | Heartbeat;

export interface Barrier {
  readonly checkpointId: number;
  /**
   * With `stop`, each task does nothing more after its snapshot, unless the checkpoint is aborted. With
   * `drain`, the sources also send the final watermark first, so every event-time timer fires.
   */
  readonly afterwards: 'continue' | 'stop' | 'drain';
  /** A savepoint's snapshot gets a self-contained copy. */
  readonly savepoint?: boolean;
}

export interface TaskDeployment extends TaskId {
  /** `slot` is the index of the task's slot within this TaskManager. */
  readonly slot: number;
  /** A chain that starts with a source gets its share of the splits, finished ones included. */
  readonly splits: readonly Split<unknown>[];
  /** This subtask would discover the splits with these ids, but other subtasks hold them. */
  readonly splitsElsewhere?: readonly string[];
  /** Keyed state is matched to steps by uid. States that a step has stopped declaring are skipped. */
  readonly keyed: readonly KeyedRestore[];
  readonly steps?: readonly StepRestore[];
  readonly inFlight?: readonly InFlightRestore[];
}

export type Command =
  | {
      readonly type: 'deploy';
      readonly jobId: string;
      readonly attempt: number;
      /** `slots` has the data address of each slot of the plan. Only those of these tasks' regions matter. */
      readonly slots: readonly SlotAddress[];
      readonly tasks: readonly TaskDeployment[];
    }
  /** Each named task is reported as `canceled`, also if it is unknown or had failed. */
  | { readonly type: 'cancel'; readonly tasks: readonly TaskAttempt[] }
  /** Every TaskManager gets this command, once all tasks are running. The sources then start the barrier. */
  | { readonly type: 'triggerCheckpoint'; readonly barrier: Barrier }
  /**
   * All output that was prepared up to this checkpoint is committed. Older pending checkpoints are aborted.
   */
  | { readonly type: 'checkpointCommitted'; readonly checkpointId: number }
  /**
   * A new leader keeps the tasks. Each checkpoint up to this id counts as aborted, unless it is committed.
   */
  | { readonly type: 'adopt'; readonly abortedThrough: number }
  /**
   * `groups` has the two slowest tasks of each alignment group, so that each task knows the slowest of the
   * others.
   */
  | { readonly type: 'alignWatermarks'; readonly groups: readonly GroupWatermark[] }
  /** The task responds with a `liveQueryResult` report, unless it is gone. */
  | {
      readonly type: 'liveQuery';
      readonly task: TaskAttempt;
      readonly queryId: number;
      readonly query: LiveQuery;
    }
  /** An abort releases alignments and stopped tasks, and cancels the checkpoint's uploads. */
  | { readonly type: 'checkpointAborted'; readonly checkpointId: number };

interface JobManagerHeartbeat {
  readonly type: 'heartbeat';
  /**
   * The first heartbeat on a connection has the JobManager's own address, for a caller that came through a
   * Service.
   */
  readonly address?: Address;
}

/**
 * A TaskManager accepts commands only from the highest epoch that it has seen. Before the fence, the epoch is
 * 0.
 */
export type ToTaskManager = (Command | JobManagerHeartbeat) & { readonly epoch: number };

/**
 * Returns whether the task will count nothing after this report, so that its final counts must be sent ahead
 * of it.
 */
export function endsCounting(report: TaskReport): boolean {
  if (report.type === 'checkpointTaken') return report.isLast === true;
  return report.type === 'taskState' && report.state === 'drained';
}
