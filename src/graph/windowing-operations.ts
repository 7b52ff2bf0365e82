// The steps that group or join records by their time.
import type { Collector } from '../api/process.js';
import type { WindowAssigner, WindowInfo } from '../api/windows.js';

export type WindowingOperation = WindowOperation;

export interface WindowOperation {
  readonly kind: 'window' | 'intervalJoin';
  readonly assigner: WindowAssigner;
  readonly fold: WindowFold;
}

/** The one form that `aggregate`, `reduce`, `sum` and `process` all take. */
export interface WindowFold<K = unknown, In = unknown, Accumulator = unknown> {
  readonly name: 'aggregate' | 'reduce' | 'sum' | 'process';
  readonly first: (record: In) => Accumulator;
  readonly add: (accumulator: Accumulator, record: In) => Accumulator;
  readonly merge?: (a: Accumulator, b: Accumulator) => Accumulator;
  readonly finish: (accumulator: Accumulator, info: WindowInfo<K>, out: Collector<unknown>) => void;
}

/** What is wrong with the step if its records have no time, to follow its name in a sentence. */
export function lackOfTime({ assigner }: WindowingOperation): string | undefined {
  if (assigner.time !== 'event') return undefined;
  return "has windows in event time, but its records have no time. Add .withWatermarks({ timestamp }) before keyBy, or give the windows { time: 'processing' }.";
}

/** The plain data that every process must agree on. */
export function windowingSettings({ assigner }: WindowingOperation): unknown {
  return assigner;
}
