import type { Duration } from '../../config/duration.js';
import { InputError } from '../../support/errors.js';
import { checkOptionNames, describeValue } from '../checks.js';
import { checkCount, parseLength } from './checks.js';
import type { WindowInfo } from './functions.js';
import { synchronousMethods } from '../synchronous.js';
import { warnOfIgnoredMembers, warnOfSurplusArguments } from '../surplus.js';

/**
 * A record as an evictor sees it.
 *
 * @example
 * const isRecent = ({ time }: TimedRecord<Click>) => time > since;
 */
export interface TimedRecord<T> {
  /** The record itself. */
  readonly record: T;
  /** The record's event time or, if it has none, the processing time at which it arrived. */
  readonly time: number;
}

/**
 * An evictor removes records from a window each time the window fires. It needs `before`, `after` or both.
 *
 * @example
 * windows.evictor({ before: (records) => records.filter(({ record }) => record.amount > 0) });
 */
export interface Evictor<T = unknown, K = unknown> {
  /** Returns the records to keep, before the window's function runs. */
  before?(records: TimedRecord<T>[], info: WindowInfo<K>): TimedRecord<T>[];
  /** Returns the records to keep after the window's function has run, which affects only later firings. */
  after?(records: TimedRecord<T>[], info: WindowInfo<K>): TimedRecord<T>[];
}

interface EvictorOptions {
  /** Whether records are evicted before or after the window's function runs. The default is `before`. */
  readonly when?: 'before' | 'after';
}

/**
 * Creates an evictor that keeps the `count` records that arrived last.
 *
 * @example
 * windows.evictor(countEvictor(10)).sum('amount');
 */
export function countEvictor<T>(count: number, options: EvictorOptions = {}): Evictor<T> {
  warnOfSurplusArguments('countEvictor()', arguments, 2);
  checkCount(count, 'countEvictor(): the count');
  return evictorOf((records) => records.slice(-count), options, 'countEvictor()');
}

/**
 * Creates an evictor that keeps the records that are less than `span` older than the window's newest record.
 *
 * @example
 * windows.evictor(timeEvictor('10s', { when: 'after' })).sum('amount');
 */
export function timeEvictor<T>(span: Duration, options: EvictorOptions = {}): Evictor<T> {
  warnOfSurplusArguments('timeEvictor()', arguments, 2);
  const spanMs = parseLength(span, 'timeEvictor(): the span');
  const keep = (records: TimedRecord<T>[]): TimedRecord<T>[] => {
    const newest = records.reduce((latest, { time }) => Math.max(latest, time), -Infinity);
    return records.filter(({ time }) => time > newest - spanMs);
  };
  return evictorOf(keep, options, 'timeEvictor()');
}

function evictorOf<T>(
  keep: (records: TimedRecord<T>[]) => TimedRecord<T>[],
  options: EvictorOptions,
  what: string,
): Evictor<T> {
  checkOptionNames(options, ['when'], what);
  const { when = 'before' } = options;
  if (when === 'before') return { before: keep };
  if (when === 'after') return { after: keep };
  throw new InputError(`${what}: when must be 'before' or 'after', but is ${describeValue(when)}.`);
}

/** @internal */
export function checkedEvictor<T, K>(evictor: Evictor<T, K>): Evictor<T, K> {
  checkOptionNames(evictor, ['before', 'after'], 'evictor()');
  warnOfIgnoredMembers(evictor, 'evictor()', { known: ['before', 'after'] });
  const checked = synchronousMethods(evictor, ['before', 'after'], (name) => `evictor(): ${name}`);
  if (!evictor.before && !evictor.after) throw new InputError('evictor() needs before or after.');
  return checked;
}
