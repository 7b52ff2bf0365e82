// All that a JobManager knows of how its job is doing. The dashboard, `streamjob status`, the diagnosis,
// Flink's routes and the job's metrics are each made from this one view. It travels as JSON, so what
// has no value is missing, never infinite. Times are milliseconds since 1970.
import type { Failure } from '../support/failure.js';
import type { JobStatus } from './job-status.js';

export const VIEW_ROUTES = {
  /** GET: a JobView. */
  view: '/streamjob/view',
  /** GET: the Moments of the last minutes, oldest first. `?after=TIME` leaves out those already seen. */
  timeline: '/streamjob/timeline',
  /** GET: a SettingView for each setting in force. */
  settings: '/streamjob/settings',
} as const;

export interface JobView {
  readonly now: number;
  readonly status: JobStatus;
  readonly startedAt: number;
  /** When `status.state` was entered. */
  readonly changedAt: number;
  /** Names the call into the job's code that has not returned for longest, once that is ten seconds. */
  readonly stall?: string;
  readonly diagnosis: Diagnosis;
  readonly maxParallelism: number;
  /** Indexed by chain id. Empty until the job has loaded. */
  readonly chains: readonly ChainView[];
  readonly edges: readonly EdgeView[];
  readonly checkpoints: CheckpointsView;
  /** Those that the log keeps, newest first. */
  readonly savepoints: readonly SavepointView[];
  /** The latest that this JobManager has seen, newest first. */
  readonly failures: readonly FailureView[];
  readonly taskManagers: readonly TaskManagerView[];
}

/** What a diagnosis is made from. */
export type Observations = Omit<JobView, 'diagnosis'>;

export interface Diagnosis {
  readonly level: 'ok' | 'warning' | 'problem';
  readonly topic: 'healthy' | 'state' | 'failure' | 'checkpoint' | 'bottleneck' | 'skew' | 'watermark';
  /** One plain sentence. */
  readonly sentence: string;
  /** What it names, to be marked in the graph. */
  readonly chain?: number;
  readonly subtask?: number;
}

/** The gravest comes first. Records are lost to the first two. */
export const TIME_PROBLEM_KINDS = ['outlier', 'most-late', 'implausible', 'some-late'] as const;

/** What a task has found wrong with event time. */
export interface TimeProblem {
  readonly kind: (typeof TIME_PROBLEM_KINDS)[number];
  /** Names the step and a record, and says what to do. */
  readonly sentence: string;
}

export function mostSevereOf(problems: readonly (TimeProblem | undefined)[]): TimeProblem | undefined {
  const rankOf = ({ kind }: TimeProblem): number => TIME_PROBLEM_KINDS.indexOf(kind);
  return problems.filter((problem) => problem !== undefined).toSorted((a, b) => rankOf(a) - rankOf(b))[0];
}

export interface ChainView {
  readonly id: number;
  /** 32 hex digits, the same in each run of the job: Flink's id of a vertex. */
  readonly vertexId: string;
  readonly name: string;
  readonly parallelism: number;
  /** The first is the head. */
  readonly steps: readonly StepView[];
  /** Indexed by subtask, also those that have not reported yet. */
  readonly subtasks: readonly SubtaskView[];
}

export interface StepView {
  readonly id: number;
  readonly uid: string;
  readonly name: string;
  /** The kind of its operation, such as `source`, `map` or `sink`. */
  readonly kind: string;
  /** The file and line that made it. */
  readonly origin: string;
  /** The names of its keyed states. Missing if it has none. */
  readonly keyedStates?: readonly string[];
  /** Over all subtasks. */
  readonly recordsIn: Flow;
  readonly recordsOut: Flow;
  readonly lateRecords: number;
}

export interface EdgeView {
  readonly id: number;
  readonly fromChain: number;
  readonly toChain: number;
  /** Such as `hash`, `forward` or `rebalance`. */
  readonly partitioning: string;
  /** It leads back to the start of a loop. */
  readonly feedback?: boolean;
}

/** A count since the task last started, and its rate over the last few seconds. */
export interface Flow {
  readonly total: number;
  readonly perSecond: number;
}

export interface SubtaskView {
  readonly subtask: number;
  /** `waiting`: it has no slot at the moment. `drained`: its input has ended. */
  readonly state: 'waiting' | 'starting' | 'running' | 'drained' | 'canceled' | 'failed';
  readonly taskManager?: string;
  readonly attempt?: number;
  /** For a source, what it has read. */
  readonly recordsIn: Flow;
  readonly recordsOut: Flow;
  /** Only batches that leave their thread are encoded, and so have a size. */
  readonly bytesIn: Flow;
  readonly bytesOut: Flow;
  /** Shares of the last few seconds, from 0 to 1, which add up to 1. */
  readonly load: Load;
  /** The same in milliseconds, since the task started. */
  readonly spentMs: Load;
  /** For a source the watermark that it sends, and otherwise that of its input. Missing before the first. */
  readonly watermark?: number;
  /** When `watermark` last rose, or the task started. */
  readonly watermarkMovedAt?: number;
  /** It is a source that has said so, or all its inputs have: it holds no watermark back. */
  readonly idle?: boolean;
  /** The input that holds `watermark` where it is: a sending subtask, or for a source one of its splits. */
  readonly slowestInput?: { readonly chain: number; readonly subtask: number } | { readonly split: string };
  readonly timeProblem?: TimeProblem;
  /** For a source that can tell, the records that wait in its input. */
  readonly backlog?: number;
}

/**
 * A slot's tasks share a thread. Waiting for it counts as back-pressure while a task further downstream
 * has it, and otherwise as idle.
 */
export interface Load {
  /** In its own steps, or waiting for a sink or an async call of its own. */
  readonly busy: number;
  /** Waiting for a receiver's credit. */
  readonly backPressured: number;
  readonly idle: number;
}

export interface CheckpointsView {
  /** Since this JobManager started. */
  readonly counts: {
    readonly triggered: number;
    readonly inProgress: number;
    readonly completed: number;
    readonly failed: number;
    readonly restored: number;
  };
  readonly intervalMs: number;
  readonly timeoutMs: number;
  /** The latest, newest first, those in progress included. */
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
  /** The first of the subtasks that have yet to answer, or had not when it failed, upstream ones first. */
  readonly waitingFor: readonly { readonly chain: number; readonly subtask: number }[];
  /** All that a restore would read; what this checkpoint itself wrote; and how much of that was in flight. */
  readonly bytes: { readonly full: number; readonly written: number; readonly inFlight: number };
  /** The encoded bytes that tasks took in between their first barrier and their cut. Missing if none. */
  readonly processedBytes?: number;
  /** Indexed by chain id. Only the whole has the bytes of `_metadata`. */
  readonly chains: readonly CheckpointShare[];
  readonly path?: string;
  /** Retention has dropped it. */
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
  /** Its self-contained copy is still being written. */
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
  /** In bytes. The heap is that of all its threads, and `limit` is the container's or else the machine's. */
  readonly memory: { readonly resident: number; readonly heapUsed: number; readonly limit: number };
}

export interface TimelinePoint {
  readonly time: number;
  /** Records a second that sources read, and that sinks were given. */
  readonly read: number;
  readonly written: number;
  /** How far the slowest watermark is behind the clock. Missing if the job has none. */
  readonly lagMs?: number;
  /** Records that wait in the inputs, where a source can tell. */
  readonly backlog?: number;
}

export interface SettingView {
  /** Dotted, as for `--set`. */
  readonly name: string;
  /** As a person would write it. Keys and passwords are masked. */
  readonly value: string;
  readonly origin: string;
}
