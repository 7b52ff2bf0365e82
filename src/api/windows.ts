import { parseDuration, type Duration } from '../config/duration.js';
import { InputError } from '../support/errors.js';
import { checkOptionNames, describeValue } from './checks.js';
import type { TimeDomain } from './process.js';

/** Says which window a record belongs to. Made by `tumbling`. */
export interface WindowAssigner {
  readonly kind: 'tumbling';
  readonly time: TimeDomain;
  readonly sizeMs: number;
  readonly offsetMs: number;
}

export interface WindowOptions {
  /** By default `event`, which needs `withWatermarks` earlier in the job. */
  readonly time?: TimeDomain;
  /** Shifts the bounds, which otherwise count from 1970 in UTC. It may be negative, as in `'-8h'`. */
  readonly offset?: Duration;
}

export interface WindowInfo<K> {
  readonly key: K;
  /** In milliseconds since 1970. The start is inside the window and the end is not. */
  readonly window: { readonly start: number; readonly end: number };
}

/** Folds a window's records as they arrive, so that only the accumulator is kept. */
export interface Aggregate<K, In, Accumulator, Out> {
  readonly create: () => Accumulator;
  /** It may change the accumulator and return it. */
  readonly add: (accumulator: Accumulator, record: In) => Accumulator;
  /** Joins two partial results of the same key and window. */
  readonly merge?: (a: Accumulator, b: Accumulator) => Accumulator;
  /** By default, the accumulator itself is emitted. */
  readonly result?: (accumulator: Accumulator, info: WindowInfo<K>) => Out;
}

export interface WindowSum<K> {
  key: K;
  start: number;
  end: number;
  sum: number;
}

/** Windows of one size that follow each other without gap or overlap. */
export function tumbling(size: Duration, options: WindowOptions = {}): WindowAssigner {
  checkOptionNames(options, ['time', 'offset'], 'tumbling()');
  const { time = 'event', offset = 0 } = options;
  if (time !== 'event' && time !== 'processing') {
    throw new InputError(`tumbling(): time must be 'event' or 'processing', but is ${describeValue(time)}.`);
  }

  const sizeMs = parseDuration(size, 'tumbling(): the size');
  if (sizeMs === 0) throw new InputError('tumbling(): the size must be at least 1ms.');
  const offsetMs = parseOffset(offset);
  if (Math.abs(offsetMs) >= sizeMs) throw new InputError('tumbling(): offset must be shorter than the size.');
  return { kind: 'tumbling', time, sizeMs, offsetMs };
}

function parseOffset(offset: Duration): number {
  const field = 'tumbling(): offset';
  if (typeof offset === 'number' && offset < 0) return -parseDuration(-offset, field);
  if (typeof offset === 'string' && offset.startsWith('-')) return -parseDuration(offset.slice(1), field);
  return parseDuration(offset, field);
}
