// The view is all that a JobManager knows of how its job is doing. The dashboard, `streamjob status`, the
// diagnosis, Flink's routes and the job's metrics are each derived from it. It travels as JSON, so a field
// without a value is missing, never infinite. Times are milliseconds since 1970.
import type { Failure } from '../support/failure.js';
import type { JobStatus } from './job-status.js';

export const VIEW_ROUTES = {
  /** GET returns a JobView. */
  view: '/streamjob/view',
  /**
   * GET returns the TimelinePoints of the last ten minutes, oldest first. `?after=TIME` leaves out earlier
   * ones.
   */
  timeline: '/streamjob/timeline',
  /** GET returns a SettingView for each setting in force. */
  settings: '/streamjob/settings',
} as const;

export interface JobView {
  readonly now: number;
  readonly status: JobStatus;
  readonly startedAt: number;
  /** When `status.state` was entered. */
  readonly changedAt: number;
  /**
   * `stall` describes the longest call into the job's code that has not returned, once it has lasted ten
   * seconds.
   */
  readonly stall?: string;
  readonly diagnosis: Diagnosis;
  readonly maxParallelism: number;
  /** The chains are indexed by id. The list is empty until the job has loaded. */
  readonly chains: readonly ChainView[];
  readonly edges: readonly EdgeView[];
  readonly checkpoints: CheckpointsView;
  /** The savepoints that the log keeps, newest first. */
  readonly savepoints: readonly SavepointView[];
  /** The latest failures that this JobManager has seen, newest first. */
  readonly failures: readonly FailureView[];
  readonly taskManagers: readonly TaskManagerView[];
}

/** The input of a diagnosis. */
export type Observations = Omit<JobView, 'diagnosis'>;

export interface Diagnosis {
  readonly level: 'ok' | 'warning' | 'problem';
  readonly topic: 'healthy' | 'state' | 'failure' | 'checkpoint' | 'bottleneck' | 'skew' | 'watermark';
  /** The finding, as one plain sentence. */
  readonly sentence: string;
  /** The chain and subtask that the sentence names, to be marked in the graph. */
  readonly chain?: number;
  readonly subtask?: number;
}

/** The most severe kind comes first. The first two cause records to be dropped. */
export const TIME_PROBLEM_KINDS = ['outlier', 'most-late', 'implausible', 'some-late'] as const;

/** What a task has found wrong with event time. */
export interface TimeProblem {
  readonly kind: (typeof TIME_PROBLEM_KINDS)[number];
  /** The sentence names the step and a record, and says what to do. */
  readonly sentence: string;
}

export function mostSevereOf(problems: readonly (TimeProblem | undefined)[]): TimeProblem | undefined {
  const rankOf = ({ kind }: TimeProblem): number => TIME_PROBLEM_KINDS.indexOf(kind);
  return problems.filter((problem) => problem !== undefined).toSorted((a, b) => rankOf(a) - rankOf(b))[0];
}

export interface ChainView {
  readonly id: number;
  /** Flink's id of the vertex has 32 hex digits, and is the same in each run of the job. */
  readonly vertexId: string;
  readonly name: string;
  readonly parallelism: number;
  /** The first step is the chain's head. */
  readonly steps: readonly StepView[];
  /** The subtasks are in index order, including those that have not reported yet. */
  readonly subtasks: readonly SubtaskView[];
}

export interface StepView {
  readonly id: number;
  readonly uid: string;
  readonly name: string;
  /** The kind of the step's operation, such as `source`, `map` or `sink`. */
  readonly kind: string;
  /** The file and line that created the step. */
  readonly origin: string;
  /** The names of the step's keyed states. The field is missing if it has none. */
  readonly keyedStates?: readonly string[];
  /** The record counts are summed over all subtasks. */
  readonly recordsIn: Flow;
  readonly recordsOut: Flow;
  readonly lateRecords: number;
}

export interface EdgeView {
  readonly id: number;
  readonly fromChain: number;
  readonly toChain: number;
  /** The partitioning's name, such as `hash`, `forward` or `rebalance`. */
  readonly partitioning: string;
  /** Whether the edge leads back to the start of a loop. */
  readonly feedback?: boolean;
}

/** A count since the task last started, and its rate over the last few seconds. */
export interface Flow {
  readonly total: number;
  readonly perSecond: number;
}

export interface SubtaskView {
  readonly subtask: number;
  /** A `waiting` subtask has no slot at the moment. A `drained` subtask's input has ended. */
  readonly state: 'waiting' | 'starting' | 'running' | 'drained' | 'canceled' | 'failed';
  readonly taskManager?: string;
  readonly attempt?: number;
  /** For a source, `recordsIn` counts what it has read. */
  readonly recordsIn: Flow;
  readonly recordsOut: Flow;
  /** The byte counts cover only batches that leave their thread, since no others are encoded. */
  readonly bytesIn: Flow;
  readonly bytesOut: Flow;
  /** The load is in shares of the last few seconds, which add up to 1. */
  readonly load: Load;
  /** The time in each kind of load, in milliseconds since the task started. */
  readonly spentMs: Load;
  /**
   * The watermark that a source sends, or that any other subtask receives. It is missing before the first.
   */
  readonly watermark?: number;
  /** When `watermark` last rose, or the task started. */
  readonly watermarkMovedAt?: number;
  /** Whether the subtask is an idle source, or all its inputs are idle. It then holds no watermark back. */
  readonly idle?: boolean;
  /** The input that holds `watermark` where it is: a sending subtask, or for a source one of its splits. */
  readonly slowestInput?: { readonly chain: number; readonly subtask: number } | { readonly split: string };
  readonly timeProblem?: TimeProblem;
  /** The number of records that wait in a source's input, if the source can tell. */
  readonly backlog?: number;
}

/**
 * A slot's tasks share a thread. Waiting for it counts as back-pressure while a task further downstream
 * has it, and otherwise as idle.
 */
export interface Load {
  /** A task is busy in its own steps, and while it waits for its own sink or async call. */
  readonly busy: number;
  /** A task is back-pressured while it waits for a receiver's credit. */
  readonly backPressured: number;
  readonly idle: number;
}

export interface CheckpointsView {
  /** The counts run from the start of this JobManager. */
  readonly counts: {
    readonly triggered: number;
    readonly inProgress: number;
    readonly completed: number;
    readonly failed: number;
    readonly restored: number;
  };
  readonly intervalMs: number;
  readonly timeoutMs: number;
  /** The latest checkpoints, newest first, including those in progress. */
  readonly history: readonly CheckpointView[];
  readonly restoredAt?: number;
}

export interface CheckpointView {
  readonly id: number;
  readonly kind: 'checkpoint' | 'savepoint' | 'stop';
  readonly unaligned: boolean;
  readonly status: 'in-progress' | 'completed' | 'failed';
  readonly triggeredAt: number;
  readonly lastAcknowledgedAt?: number;
  readonly endedAt?: number;
  readonly subtasks: number;
  readonly acknowledged: number;
  /**
   * The first few subtasks that have not acknowledged, or had not when the checkpoint failed. Upstream ones
   * come first.
   */
  readonly waitingFor: readonly { readonly chain: number; readonly subtask: number }[];
  /**
   * `full` is all that a restore would read, `written` is what this checkpoint wrote, and `inFlight` is the
   * part of that for records in flight.
   */
  readonly bytes: { readonly full: number; readonly written: number; readonly inFlight: number };
  /**
   * The encoded bytes that tasks received between their first barrier and their snapshot. The field is
   * missing if there were none.
   */
  readonly processedBytes?: number;
  /** Each chain's share, indexed by chain id. The bytes of `_metadata` count only in the total. */
  readonly chains: readonly CheckpointShare[];
  readonly path?: string;
  /** Whether retention has dropped the checkpoint. */
  readonly discarded?: boolean;
  readonly failure?: Failure;
}

export type CheckpointShare = Pick<
  CheckpointView,
  'subtasks' | 'acknowledged' | 'lastAcknowledgedAt' | 'bytes' | 'processedBytes'
>;

export interface SavepointView {
  readonly id: number;
  readonly time: number;
  readonly path: string;
  readonly bytes: number;
  /** Whether the savepoint's self-contained copy is still being written. */
  readonly pending?: boolean;
}

export interface FailureView extends Failure {
  readonly time: number;
  readonly chain?: number;
  readonly subtask?: number;
  readonly taskManager?: string;
}

export interface TaskManagerView {
  readonly name: string;
  readonly host: string;
  readonly dataPort: number;
  readonly slots: number;
  readonly freeSlots: number;
  readonly lastHeartbeatAt: number;
  readonly leaving: boolean;
  readonly cores: number;
  /**
   * Memory is in bytes. The heap covers all threads, and `limit` is the container's or else the machine's.
   */
  readonly memory: { readonly resident: number; readonly heapUsed: number; readonly limit: number };
}

export interface TimelinePoint {
  readonly time: number;
  /** The records per second that sources read, and that sinks received. */
  readonly read: number;
  readonly written: number;
  /** How far the slowest watermark is behind the clock. The field is missing if the job has no watermark. */
  readonly lagMs?: number;
  /** The number of records that wait in the inputs of the sources that can tell. */
  readonly backlog?: number;
}

export interface SettingView {
  /** The setting's dotted path, as `--set` takes it. */
  readonly name: string;
  /** The value as a person would write it. Keys and passwords are masked. */
  readonly value: string;
  readonly origin: string;
}
