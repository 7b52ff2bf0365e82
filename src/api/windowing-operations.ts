// The steps that group or join records by their time.
import type { Evictor } from './evictors.js';
import type { Collector, TimeDomain } from './process.js';
import type { ValueState } from './state.js';
import type { Trigger } from './triggers.js';
import type { Versioned } from './versioning.js';
import type { WindowInfo } from './window-functions.js';
import type { WindowAssigner } from './windows.js';

/** The key of every record of `windowAll`. Snapshots hold it. */
export const ALL_KEY = 0;

export type WindowingOperation = WindowOperation | IntervalJoinOperation;

export interface WindowOperation {
  readonly kind: 'window';
  /** `all` has one key that users do not see. `joined` has two inputs, and marks each record with its side. */
  readonly input: 'keyed' | 'all' | 'joined';
  readonly assigner: WindowAssigner;
  readonly fold: WindowFold;
  readonly latenessMs: number;
  readonly lateOutput?: string;
  readonly trigger?: Trigger;
  /** Whether the job's trigger was made by `purging()`. */
  readonly isPurging?: boolean;
  readonly evictor?: Evictor;
}

/** The one form that `aggregate`, `reduce`, `sum`, `process` and window joins all take. */
export interface WindowFold<K = unknown, In = unknown, Accumulator = unknown> {
  readonly name: 'aggregate' | 'reduce' | 'sum' | 'process' | 'join';
  readonly create?: () => Accumulator;
  readonly first: (record: In) => Accumulator;
  readonly add: (accumulator: Accumulator, record: In) => Accumulator;
  readonly merge?: (a: Accumulator, b: Accumulator) => Accumulator;
  /** Whether a window may be merged from parts where it need not be, which loses the order of arrival. */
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
  /** Emits a result for each pair, only as fast as the job takes them: there can be very many. */
  emitPairs(left: unknown[], right: unknown[], join: (left: unknown, right: unknown) => unknown): void;
}

export type JoinType = 'inner' | 'leftOuter' | 'rightOuter' | 'fullOuter';

export interface IntervalJoinOperation {
  readonly kind: 'intervalJoin';
  readonly type: JoinType;
  /** How far the right record may be ahead of the left one. Both are included. */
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

/** Whether a window stores its records, and not an accumulator. */
export function keepsRecords({ fold, evictor }: Pick<WindowOperation, 'fold' | 'evictor'>): boolean {
  return evictor !== undefined || fold.name === 'process' || fold.name === 'join';
}

export function keepsUnmatched(type: JoinType, side: 'left' | 'right'): boolean {
  return type === 'fullOuter' || type === `${side}Outer`;
}

/** Undefined for the windows that time does not bound. */
export function timeOf(assigner: WindowAssigner): TimeDomain | undefined {
  return 'time' in assigner ? assigner.time : undefined;
}

/** What keeps the step from running, to follow its name in a sentence. */
export function windowingFlaw(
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
  if (input !== 'joined') return isLeftTimed ? undefined : lackOfTime(operation);
  if (isLeftTimed && timedInputs.some(({ second }) => second)) return undefined;
  return `joins in event time, but its ${isLeftTimed ? 'right' : 'left'} records have no time. Add .withWatermarks({ timestamp }) to that stream before keyBy.`;
}

function lackOfTime(operation: WindowingOperation): string | undefined {
  if (operation.kind === 'window' && timeOf(operation.assigner) !== 'event') return undefined;
  return "has windows in event time, but its records have no time. Add .withWatermarks({ timestamp }) before keyBy, or give the windows { time: 'processing' }.";
}

/** The plain data that every process must agree on. */
export function windowingSettings(operation: WindowingOperation): unknown {
  if (operation.kind === 'intervalJoin') return [operation.type, operation.lowerMs, operation.upperMs];
  const { assigner, latenessMs, trigger, evictor } = operation;
  return [assigner, latenessMs, trigger && (trigger.name ?? ''), evictor !== undefined];
}
