// What JobManager and TaskManager say to each other. The TaskManager connects, and connects again
// whenever the line drops; its tasks run on meanwhile.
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
/** Within the 30 s that Kubernetes gives a pod by default. */
export const LEAVE_MS_MAX = 25_000;
/** A TaskManager that has heard no leader for this long cancels its tasks. */
export const LEADERLESS_MS_MAX = 120_000;

/** One run of one task. The attempt is the number of the log record that began it. */
export interface TaskAttempt extends TaskId {
  readonly attempt: number;
}

export function attemptKey(task: TaskAttempt): string {
  return `${taskKey(task)}#${task.attempt}`;
}

/**
 * `running`: restored and opened. `drained`: its input has ended and all it had is handed on; it
 * goes on taking part in checkpoints until it is cancelled. The last two are final.
 */
export type TaskState = 'starting' | 'running' | 'drained' | 'canceled' | 'failed';

/** What every heartbeat says of every task. Counts run from the start of the attempt. */
export interface TaskCounts extends TaskAttempt {
  /** For a source, what it has read. */
  readonly recordsIn: number;
  /** Handed to edges and sinks. */
  readonly recordsOut: number;
  readonly lateRecords: number;
  /** -Infinity before the first. */
  readonly watermark: number;
  readonly timeProblem?: TimeProblem;
  /** The service outside the job that the task waits for. */
  readonly outage?: Outage;
  /** For each alignment group in which the task has an active split: the watermark of its slowest. */
  readonly aligned?: readonly GroupWatermark[];
}

/** All else that is measured of a task. Rates and `load` are over the last five seconds. */
export interface TaskActivity {
  /** Of the batches that were encoded for another thread. */
  readonly bytesIn: number;
  readonly bytesOut: number;
  readonly perSecond: Readonly<Record<'recordsIn' | 'recordsOut' | 'bytesIn' | 'bytesOut', number>>;
  /** Shares from 0 to 1. */
  readonly load: Load;
  readonly spentMs: Load;
  /** In the order of the chain's `steps`. */
  readonly steps: readonly StepMetrics[];
  readonly idle?: boolean;
  readonly slowestInput?: SubtaskView['slowestInput'];
  /** Records that wait in its source's input, if the source can tell. */
  readonly backlog?: number;
  /** Those of the head's first and second input, if it tells two apart. */
  readonly inputWatermarks?: readonly [number, number];
  readonly lastCheckpoint?: BarrierTimes;
  readonly user?: readonly UserMetric[];
}

export type TaskMetrics = TaskCounts & TaskActivity;

export interface StepMetrics {
  readonly recordsIn: number;
  /** Side outputs included. A sink has none. */
  readonly recordsOut: number;
  readonly lateRecords: number;
  readonly perSecond: Readonly<Record<'recordsIn' | 'recordsOut', number>>;
  /** Both are -Infinity before the first. */
  readonly inputWatermark: number;
  readonly outputWatermark: number;
}

export interface BarrierTimes {
  /** From the first word of the checkpoint until the task got to its barrier on one input. */
  readonly startDelayMs: number;
  /** From then until the cut. */
  readonly alignmentMs: number;
}

export interface Heartbeat {
  readonly type: 'heartbeat';
  /** A TaskManager with many tasks tells their activity in turns. */
  readonly metrics: readonly (TaskCounts & { readonly activity?: TaskActivity })[];
  readonly process?: Pick<TaskManagerView, 'cores' | 'memory'>;
  /** The longest of each slot that has one. */
  readonly stalls?: readonly Stall[];
  /** One for each slot. */
  readonly slotLinks?: readonly SlotLinks[];
}

/** How a slot's data connections do. */
export interface SlotLinks {
  /** How many heartbeats the slot's thread has made. It makes none during a long call. */
  readonly beats: number;
  /** The address of each slot from which it has heard nothing for some of those beats. */
  readonly silentSenders: readonly Address[];
}

export interface UserMetric {
  readonly step: string;
  readonly name: string;
  readonly kind: 'counter' | 'gauge' | 'histogram';
  /** For a histogram, the sum. */
  readonly value: number;
  /** For a histogram: each bucket's upper bound, and how many values fell in that bucket alone. */
  readonly bounds?: readonly number[];
  readonly counts?: readonly number[];
}

export interface GroupWatermark {
  /** Its `taskKey`. */
  readonly task: string;
  readonly group: string;
  readonly watermark: number;
}

export type TaskReport =
  | {
      readonly type: 'probeAnswered';
      readonly task: TaskAttempt;
      readonly probeId: number;
      readonly answer: LiveQueryResult;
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
      /** It lost a data connection, so the cause is likely another task's or a lost TaskManager. */
      readonly secondary: boolean;
    }
  | {
      readonly type: 'checkpointTaken';
      /** Set if the task stops at this checkpoint. */
      readonly isLast?: boolean;
      readonly task: TaskAttempt;
      readonly checkpointId: number;
      readonly steps: readonly StepParts[];
      /** What came in between its first barrier and its cut, on the inputs that had yet to bring theirs. */
      readonly processedBytes?: number;
    }
  | {
      readonly type: 'checkpointDeclined';
      readonly task: TaskAttempt;
      readonly checkpointId: number;
      readonly failure: Failure;
    };

/**
 * The first message on a connection, sent once every slot has loaded the job or failed to. It is sent again
 * when the epoch rises, since only then can no earlier leader change what it says.
 */
export interface Hello {
  readonly type: 'hello';
  /** The pod's name, or host and process. */
  readonly name: string;
  /** New with each start of the process. */
  readonly incarnation: string;
  readonly revision: string;
  /** The highest that it has seen. */
  readonly epoch: number;
  readonly job: { readonly fingerprint: string } | { readonly failure: Failure };
  /** Where each slot takes data connections. An address holds for the life of the process. */
  readonly slots: readonly Address[];
  /** Every task that it was sent and whose cancellation it has not yet answered. */
  readonly tasks: readonly HeldTask[];
  /** It has sent `leaving` before. */
  readonly leaving?: boolean;
}

export interface HeldTask extends TaskAttempt {
  /** Which of this TaskManager's slots runs it. */
  readonly slot: number;
  readonly state: TaskState;
  /** For a failed task, since the JobManager that was told may be gone. */
  readonly failed?: { readonly failure: Failure; readonly secondary: boolean };
  /** It is being cancelled, or has been told to drain. Either way it must not be adopted. */
  readonly spent?: boolean;
}

export type ToJobManager =
  | Hello
  | TaskReport
  /** It has been asked to end. It waits for its tasks to be cancelled, but not beyond LEAVE_MS_MAX. */
  | { readonly type: 'leaving' }
  | Heartbeat;

export interface Barrier {
  readonly checkpointId: number;
  /**
   * `stop`: each task does nothing more after its snapshot, unless the checkpoint is aborted.
   * `drain`: the same, but sources first send the final watermark, so every event-time timer fires.
   */
  readonly afterwards: 'continue' | 'stop' | 'drain';
  /** Its snapshot gets a self-contained copy. */
  readonly savepoint?: boolean;
}

export interface TaskDeployment extends TaskId {
  /** Which of this TaskManager's slots runs it. */
  readonly slot: number;
  /** For a chain that starts with a source: its share, finished splits included. */
  readonly splits: readonly Split<unknown>[];
  /** The ids of splits that this subtask would discover, but that others hold. */
  readonly splitsElsewhere?: readonly string[];
  /** By step uid. States that the step no longer declares are skipped. */
  readonly keyed: readonly KeyedRestore[];
  readonly steps?: readonly StepRestore[];
  readonly inFlight?: readonly InFlightRestore[];
}

export type Command =
  | {
      readonly type: 'deploy';
      readonly jobId: string;
      readonly attempt: number;
      /** The data address of each slot of the plan. Only those of these tasks' regions count. */
      readonly slots: readonly Address[];
      readonly tasks: readonly TaskDeployment[];
    }
  /** Each task named is answered with `canceled`, also if it is unknown or had failed. */
  | { readonly type: 'cancel'; readonly tasks: readonly TaskAttempt[] }
  /** Sent to every TaskManager, once all tasks are running. Sources start the barrier. */
  | { readonly type: 'triggerCheckpoint'; readonly barrier: Barrier }
  /** All output that was prepared up to this checkpoint is committed; older pending checkpoints are void. */
  | { readonly type: 'checkpointCommitted'; readonly checkpointId: number }
  /** A new leader keeps the tasks. Each checkpoint up to this id is as if aborted, unless it is committed. */
  | { readonly type: 'adopt'; readonly voidThrough: number }
  /** The two slowest tasks of each alignment group, so that each task knows the slowest of the others. */
  | { readonly type: 'alignWatermarks'; readonly groups: readonly GroupWatermark[] }
  /** Answered with `probeAnswered`, unless the task is gone. */
  | {
      readonly type: 'probe';
      readonly task: TaskAttempt;
      readonly probeId: number;
      readonly question: LiveQuery;
    }
  /** Releases alignments and stopped tasks, and ends the uploads. */
  | { readonly type: 'checkpointAborted'; readonly checkpointId: number };

interface JobManagerHeartbeat {
  readonly type: 'heartbeat';
  /** In the first one on a connection: the JobManager's own address, for a caller that came through a Service. */
  readonly address?: Address;
}

/** A TaskManager obeys only the highest epoch that it has seen. Before the fence, the epoch is 0. */
export type ToTaskManager = (Command | JobManagerHeartbeat) & { readonly epoch: number };

/** Whether the task will count nothing after this report, so that its final counts must be sent ahead of it. */
export function endsCounting(report: TaskReport): boolean {
  if (report.type === 'checkpointTaken') return report.isLast === true;
  return report.type === 'taskState' && report.state === 'drained';
}
