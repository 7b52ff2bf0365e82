import type { SubtaskContext } from '../../api/connector.js';
import type { Key } from '../../api/process.js';
import type { PlannedStep } from '../../graph/plan.js';
import type { StatePart } from '../../storage/snapshot/model.js';
import type { KeyedState } from '../state/cut.js';

export const BATCH_RECORDS = 1_024;

/** Records as parallel lists. Whoever is handed a batch may keep it, but must not change the lists. */
export interface Batch {
  readonly values: readonly unknown[];
  /** Event times, with NaN where a record has none. Left out if none has one. */
  readonly times?: readonly number[] | undefined;
  /** Only straight after a keyed edge. */
  readonly keys?: readonly Key[] | undefined;
}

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

/** A step at work in one subtask. */
export interface Operator extends Output {
  readonly keyedStates?: readonly KeyedState[];
  /** Called once its keyed states are restored. */
  open?(): void | Promise<void>;
  /** What it has to save besides its keyed states. It takes its cut before it returns. */
  snapshot?(checkpointId: number): Promise<StatePart[]>;
  committed?(checkpointId: number): void;
  close?(): void | Promise<void>;
}

export interface Counters {
  recordsIn: number;
  recordsOut: number;
  lateRecords: number;
  watermark: number;
}

/** In a chain that starts with a source, which splits are left and which one the batch at hand is from. */
export interface SplitProgress {
  readonly unfinished: Set<number>;
  current: number;
}

/** What a task lends to its steps. */
export interface TaskServices {
  readonly counters: Counters;
  readonly splits: SplitProgress;
  connectorContext(step: PlannedStep): SubtaskContext;
  /** Runs the work between two batches, once the clock has reached the time. Gives a way to cancel. */
  schedule(time: number, work: () => Work): () => void;
}
