// A windowing operation is the part of the job graph that groups or joins records by their time.
import type { ReadsRecords, RecordReader } from '../job-functions.js';
import type { Evictor } from './evictors.js';
import type { Collector, TimeDomain } from '../process/process.js';
import type { ValueState } from '../process/state.js';
import type { Trigger } from './triggers.js';
import type { Versioned } from '../process/versioning.js';
import type { WindowInfo } from './functions.js';
import type { WindowAssigner } from './assigners.js';

/** Every record of `windowAll` has this key. Snapshots store it, so it must never change. */
export const ALL_KEY = 0;

export type WindowingOperation = WindowOperation | IntervalJoinOperation;

export interface WindowOperation extends ReadsRecords {
  readonly kind: 'window';
  /** `all` has one key that users do not see. `joined` has two inputs, and marks each record with its side. */
  readonly input: 'keyed' | 'all' | 'joined';
  readonly assigner: WindowAssigner;
  readonly fold: WindowFold;
  readonly latenessMs: number;
  readonly lateOutput?: string;
  readonly trigger?: Trigger;
  /** Whether the job's trigger was created by `purging()`. */
  readonly isPurging?: boolean;
  /** `readers` are those of the fold, and these are those of the job's trigger. */
  readonly triggerReaders?: readonly RecordReader[];
  readonly evictor?: Evictor;
}

/** A fold is the common form of `aggregate`, `reduce`, `sum`, `process` and window joins. */
export interface WindowFold<K = unknown, In = unknown, Accumulator = unknown> {
  readonly name: 'aggregate' | 'reduce' | 'sum' | 'process' | 'join';
  readonly create?: () => Accumulator;
  readonly first: (record: In) => Accumulator;
  readonly add: (accumulator: Accumulator, record: In) => Accumulator;
  readonly merge?: (a: Accumulator, b: Accumulator) => Accumulator;
  /** Whether a window may be merged from slices as an optimisation, which loses the order of arrival. */
  readonly isSliceable?: boolean;
  /** The version of the accumulator or, for `reduce` and `process`, of the records. */
  readonly versioning?: Versioned | undefined;
  readonly summedField?: string | undefined;
  readonly finish: (
    accumulator: Accumulator,
    info: WindowInfo<K>,
    out: WindowOutput,
    state: ValueState<unknown>,
  ) => void;
}

export interface WindowOutput extends Collector<unknown> {
  /**
   * Emits a result for each pair. There can be very many, so they are computed only as fast as the job takes
   * them.
   */
  emitPairs(left: unknown[], right: unknown[], join: (left: unknown, right: unknown) => unknown): void;
}

export type JoinType = 'inner' | 'leftOuter' | 'rightOuter' | 'fullOuter';

export interface IntervalJoinOperation {
  readonly kind: 'intervalJoin';
  readonly type: JoinType;
  /** The bounds say how far the right record may be ahead of the left one. Both are inclusive. */
  readonly lowerMs: number;
  readonly upperMs: number;
  readonly lateLeft?: string;
  readonly lateRight?: string;
  readonly join: (
    left: unknown,
    right: unknown,
    info: { key: unknown; leftTime: number | undefined; rightTime: number | undefined },
  ) => unknown;
}

/** Returns whether a window stores its records instead of an accumulator. */
export function keepsRecords({ fold, evictor }: Pick<WindowOperation, 'fold' | 'evictor'>): boolean {
  return evictor !== undefined || fold.name === 'process' || fold.name === 'join';
}

export function keepsUnmatched(type: JoinType, side: 'left' | 'right'): boolean {
  return type === 'fullOuter' || type === `${side}Outer`;
}

/** Returns the windows' kind of time, or undefined for count and global windows. */
export function timeOf(assigner: WindowAssigner): TimeDomain | undefined {
  return 'time' in assigner ? assigner.time : undefined;
}

/**
 * Returns why the step cannot run, as the rest of a sentence that starts with its name, or undefined if it
 * can.
 */
export function windowingError(
  operation: WindowingOperation,
  parallelism: number,
  timedInputs: readonly { readonly second?: boolean | undefined }[],
): string | undefined {
  const input = operation.kind === 'window' ? operation.input : 'joined';
  if (input === 'all' && parallelism > 1) {
    return `has parallelism ${parallelism}, but windowAll() runs in one subtask. Leave out parallelism(), or use keyBy() and window().`;
  }
  if (operation.kind === 'window' && timeOf(operation.assigner) !== 'event') return undefined;

  const isLeftTimed = timedInputs.some(({ second }) => !second);
  if (input !== 'joined') {
    if (isLeftTimed) return undefined;
    return "has windows in event time, but its records have no time. Add .withWatermarks({ timestamp }) before keyBy, or give the windows { time: 'processing' }.";
  }
  if (isLeftTimed && timedInputs.some(({ second }) => second)) return undefined;
  return `joins in event time, but its ${isLeftTimed ? 'right' : 'left'} records have no time. Add .withWatermarks({ timestamp }) to that stream before keyBy.`;
}

/** Returns the plain data that every process must agree on, for the plan's fingerprint. */
export function windowingSettings(operation: WindowingOperation): unknown {
  if (operation.kind === 'intervalJoin') return [operation.type, operation.lowerMs, operation.upperMs];
  const { assigner, latenessMs, trigger, evictor } = operation;
  return [assigner, latenessMs, trigger && (trigger.name ?? ''), evictor !== undefined];
}
