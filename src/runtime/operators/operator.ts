import type { SubtaskContext } from '../../api/connector.js';
import type { Metrics } from '../../api/metrics.js';
import type { TimeProblem } from '../../rest/job-view.js';
import type { PlannedStep } from '../../graph/plan.js';
import type { StateDescriptor, StatePart } from '../../storage/snapshot/model.js';
import type { SubtaskProgress } from '../../storage/snapshot/progress.js';
import type { ThreadClock } from '../../support/thread-clock.js';
import type { Batch } from '../batch/batch.js';
import type { KeyedBackend } from '../state/backend.js';
import type { StateSpec } from './process/state/options.js';
import type { SplitProgress } from './split-progress.js';

/**
 * Synchronous work that can be put on hold. It yields a promise to wait for it, as when an edge has no
 * credit, and undefined where the slot's other tasks may have a turn.
 */
export type Work = Generator<Promise<unknown> | undefined, void, void>;

/** Takes a stream: a step, an edge, or several of them at once. */
export interface Output {
  process(batch: Batch): Work;
  /** No record at or before this time is still to come. Infinity means that the input has ended. */
  advance(watermark: number): Work;
}

export interface OperatorInput extends Output {
  /** While a stream is idle, its watermark holds nothing back. */
  setIdle(isIdle: boolean): void;
}

/** All that reads from one step. `process` is for its main output. */
export interface Outputs extends OperatorInput {
  /** Undefined if nothing reads that side output. */
  side(name: string): Pick<Output, 'process'> | undefined;
}

export interface OperatorSetup {
  readonly step: PlannedStep;
  readonly task: TaskServices;
  readonly next: Outputs;
  readonly metrics: Metrics;
  readonly counters: StepCounters;
  /** Whether a watermarks step comes after this one in its chain. */
  readonly feedsWatermarks?: boolean;
  /** To be called while the operator is being made, and only by one that has keyed state. */
  readonly keyedStates: () => KeyedBackend;
}

/** What a step finds in the snapshot that it goes on from, besides its keyed state. */
export interface RestoredStep {
  /** As they were declared then. */
  readonly states: readonly StateDescriptor[];
  /** This subtask's share of each `operator-list`, `union` or `broadcast` state, by name. */
  readonly lists: ReadonlyMap<string, unknown[]>;
  readonly progress: SubtaskProgress;
}

/** A step at work in one subtask. */
export interface Operator extends Output {
  /** Whether it will hand on more for the records that it has had. A loop is not empty while it does. */
  readonly holdsRecords?: boolean;
  /** The oldest of its own calls that has no result yet. Only its identity counts. */
  readonly oldestCall?: object | undefined;
  /** The keyed states that the user's code has declared. */
  readonly keyedSpecs?: readonly StateSpec[];
  /** A watermarks step says what it has found wrong with event time, and how far its splits have come. */
  readonly timeProblem?: TimeProblem | undefined;
  readonly progress?: SubtaskProgress;
  /** Without it, idleness passes straight on. */
  setIdle?(isIdle: boolean): void;
  /** Called once its keyed states are restored, and the steps after it are open. */
  open?(restored: RestoredStep | undefined): void | Promise<void>;
  /** What it has to save besides its keyed states. It takes its cut before it returns. */
  snapshot?(checkpointId: number): Promise<StatePart[]>;
  committed?(checkpointId: number): void;
  close?(): void | Promise<void>;
}

export interface Counters {
  recordsIn: number;
  recordsOut: number;
  watermark: number;
}

/** Of one step in one subtask. They are raised once for each batch. */
export interface StepCounters {
  recordsIn: number;
  recordsOut: number;
  lateRecords: number;
  inputWatermark: number;
  outputWatermark: number;
  /** What it last said of its output. */
  isIdle: boolean;
}

/** What a task lends to its steps. */
export interface TaskServices {
  readonly counters: Counters;
  readonly splits: SplitProgress;
  connectorContext(step: PlannedStep): SubtaskContext;
  warn(message: string): void;
  /** Fails the task from outside its work. */
  fail(error: unknown): void;
  readonly stagingPath: string;
  /** The plan's digest of the job's code. */
  readonly codeDigest: string;
  /** Processing time. Steps never ask `Date`, so that a test can set the clock. */
  now(): number;
  /** The clock behind `now`. Its callbacks also come while the step waits, so they must not emit or touch state. */
  readonly clock: ThreadClock;
  /** Until the step calls the function that this gives, the task reads no records, but still runs posted work and barriers. */
  pauseInput?(): () => void;
  /** Runs the work between two batches, as soon as it can. */
  post(work: () => Work): void;
  /** Runs the work between two batches, once the clock has reached the time. Gives a way to cancel. */
  schedule(time: number, work: () => Work): () => void;
}
