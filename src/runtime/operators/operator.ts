// An operator is a step of the job as it runs in one subtask. It takes batches and watermarks, and calls the
// next operator of its chain directly. Operators are synchronous: they return generators that the task's
// mailbox drives, so a chain can be suspended anywhere without a promise for each record.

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
 * Work is synchronous code that can be suspended. It yields a promise to wait for it, as when an edge has no
 * credit, and undefined where the slot's other tasks may run.
 */
export type Work = Generator<Promise<unknown> | undefined, void, void>;

/** An output receives a stream. It may be a step, an edge, or several of them at once. */
export interface Output {
  process(batch: Batch): Work;
  /**
   * Announces that no record at or before this time is still to come. Infinity means that the input has
   * ended.
   */
  advance(watermark: number): Work;
}

export interface OperatorInput extends Output {
  /** While a stream is idle, its watermark holds nothing back. */
  setIdle(isIdle: boolean): void;
}

/** A step emits to all its readers through this interface. `process` feeds the main output. */
export interface Outputs extends OperatorInput {
  /** Returns a side output, or undefined if nothing reads it. */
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
  /**
   * Returns the step's backend. Only an operator with keyed state may call this, and only while it is being
   * created.
   */
  readonly keyedStates: () => KeyedBackend;
}

/** A step finds this in the snapshot that it is restored from, besides its keyed state. */
export interface RestoredStep {
  /** The states are listed as they were declared when the snapshot was taken. */
  readonly states: readonly StateDescriptor[];
  /** `lists` has this subtask's share of each `operator-list`, `union` or `broadcast` state, by name. */
  readonly lists: ReadonlyMap<string, unknown[]>;
  readonly progress: SubtaskProgress;
}

export interface Operator extends Output {
  /**
   * Whether the operator will emit more for the records that it has received. A loop is not empty while this
   * holds.
   */
  readonly holdsRecords?: boolean;
  /** `oldestCall` is the operator's oldest call that has no result yet. Only its identity matters. */
  readonly oldestCall?: object | undefined;
  /** `keyedSpecs` lists the keyed states that the user's code has declared. */
  readonly keyedSpecs?: readonly StateSpec[];
  /** A watermarks step reports what it has found wrong with event time, and how far its splits have come. */
  readonly timeProblem?: TimeProblem | undefined;
  readonly progress?: SubtaskProgress;
  /** Receives the input's idleness. If an operator lacks this method, idleness passes straight on. */
  setIdle?(isIdle: boolean): void;
  /** The task calls this once the step's keyed states are restored, and the steps after it are open. */
  open?(restored: RestoredStep | undefined): void | Promise<void>;
  /**
   * Returns the step's state other than keyed state. The synchronous part must be done before the call
   * returns.
   */
  snapshot?(checkpointId: number): Promise<StatePart[]>;
  committed?(checkpointId: number): void;
  close?(): void | Promise<void>;
}

export interface Counters {
  recordsIn: number;
  recordsOut: number;
  watermark: number;
}

/** Counts the traffic of one step in one subtask. The counters are updated once for each batch. */
export interface StepCounters {
  recordsIn: number;
  recordsOut: number;
  lateRecords: number;
  inputWatermark: number;
  outputWatermark: number;
  /** Whether the step last marked its output as idle. */
  isIdle: boolean;
}

/** A task provides these services to its steps. */
export interface TaskServices {
  readonly counters: Counters;
  readonly splits: SplitProgress;
  connectorContext(step: PlannedStep): SubtaskContext;
  warn(message: string): void;
  /** Fails the task from outside its work. */
  fail(error: unknown): void;
  readonly stagingPath: string;
  /** `codeDigest` is the plan's digest of the job's code. */
  readonly codeDigest: string;
  /** Returns processing time. Steps never use `Date`, so that a test can set the clock. */
  now(): number;
  /**
   * `now` reads this clock. Its callbacks also run while the step waits, so they must not emit or touch
   * state.
   */
  readonly clock: ThreadClock;
  /**
   * Pauses the input until the step calls the returned function. The task still runs posted work and
   * barriers.
   */
  pauseInput?(): () => void;
  /** Runs the work between two batches, as soon as possible. */
  post(work: () => Work): void;
  /**
   * Runs the work between two batches, once the clock has reached the time. Returns a function that cancels
   * it.
   */
  schedule(time: number, work: () => Work): () => void;
}
