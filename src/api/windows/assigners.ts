// A window assigner is plain data that says which windows a record belongs to. Each function here checks its
// arguments and returns one.
import type { Duration } from '../../config/duration.js';
import { InputError } from '../../support/errors.js';
import { checkOptionNames } from '../checks.js';
import type { TimeDomain } from '../process/process.js';
import { checkCount, checkTimeDomain, parseLength, parseSignedDuration } from './checks.js';
import { synchronous } from '../synchronous.js';
import { warnOfSurplusArguments } from '../surplus.js';

/** The limit allows a window of one day that slides by one second. */
const WINDOWS_PER_RECORD_MAX = 100_000;

/**
 * An assigner says which windows a record belongs to. Create one with `tumbling`, `sliding`, `session`,
 * `countWindow` or `globalWindow`, and treat its members as private.
 *
 * @example
 * const windows: WindowAssigner = isLive ? tumbling('1m') : tumbling('1d');
 */
export type WindowAssigner<T = unknown> = AlignedWindows | SessionWindows<T> | CountWindows | GlobalWindow;

export interface AlignedWindows {
  readonly kind: 'tumbling' | 'sliding';
  readonly time: TimeDomain;
  readonly sizeMs: number;
  readonly slideMs: number;
  readonly offsetMs: number;
}

export interface SessionWindows<T = unknown> {
  readonly kind: 'session';
  readonly time: TimeDomain;
  readonly gapMs: number | ((record: T) => number);
}

export interface CountWindows {
  readonly kind: 'count';
  readonly size: number;
  readonly slide: number;
}

export interface GlobalWindow {
  readonly kind: 'global';
}

/**
 * The last argument of `tumbling` and `sliding`.
 *
 * @example
 * tumbling('1d', { offset: '-8h' }); // days in UTC+8
 */
export interface WindowOptions {
  /** The windows' kind of time. The default is `event`, which needs `withWatermarks` earlier in the job. */
  readonly time?: TimeDomain;
  /**
   * Shifts the windows' bounds, which otherwise count from 1970 in UTC. It may be negative, as in `'-8h'`,
   * and must be shorter than the size of tumbling windows or the slide of sliding ones.
   */
  readonly offset?: Duration;
}

/**
 * Creates windows of one size that follow each other without gaps or overlaps.
 *
 * @example
 * trades.keyBy((trade) => trade.user).window(tumbling('5m')).sum('amount');
 */
export function tumbling(size: Duration, options: WindowOptions = {}): WindowAssigner {
  warnOfSurplusArguments('tumbling()', arguments, 2);
  const { time, offsetMs } = parseOptions(options, 'tumbling()');
  const sizeMs = parseLength(size, 'tumbling(): the size');
  if (Math.abs(offsetMs) >= sizeMs) throw new InputError('tumbling(): offset must be shorter than the size.');
  return { kind: 'tumbling', time, sizeMs, slideMs: sizeMs, offsetMs };
}

/**
 * Creates windows of one size, with a new one starting every `slide`. A record may be in at most 100,000
 * windows.
 *
 * @example
 * views.keyBy((view) => view.page).window(sliding('1h', '5m')).sum(() => 1);
 */
export function sliding(size: Duration, slide: Duration, options: WindowOptions = {}): WindowAssigner {
  warnOfSurplusArguments('sliding()', arguments, 3);
  const { time, offsetMs } = parseOptions(options, 'sliding()');
  const sizeMs = parseLength(size, 'sliding(): the size');
  const slideMs = parseLength(slide, 'sliding(): the slide');
  if (Math.abs(offsetMs) >= slideMs)
    throw new InputError('sliding(): offset must be shorter than the slide.');
  const windows = Math.ceil(sizeMs / slideMs);
  if (windows > WINDOWS_PER_RECORD_MAX) {
    throw new InputError(
      `sliding(): a record would be in ${windows} windows, and the limit is ${WINDOWS_PER_RECORD_MAX}. Choose a longer slide.`,
    );
  }
  return { kind: 'sliding', time, sizeMs, slideMs, offsetMs };
}

/**
 * Creates windows that last for as long as records follow each other within the gap. The gap may be a
 * function of the record.
 *
 * @example
 * clicks.keyBy((click) => click.user).window(session('30m')).sum(() => 1);
 * clicks.keyBy((click) => click.user).window(session((click) => (click.isBot ? '1m' : '30m'))).sum(() => 1);
 */
export function session<T = unknown>(
  gap: Duration | ((record: T) => Duration),
  options: Pick<WindowOptions, 'time'> = {},
): WindowAssigner<T> {
  warnOfSurplusArguments('session()', arguments, 2);
  const { time, offsetMs } = parseOptions(options, 'session()');
  if (offsetMs !== 0) {
    throw new InputError('session(): a session starts with its first record, so leave out the offset.');
  }
  if (typeof gap !== 'function')
    return { kind: 'session', time, gapMs: parseLength(gap, 'session(): the gap') };
  const gapOf = synchronous(gap, 'session(): the gap');
  return {
    kind: 'session',
    time,
    gapMs: (record) => parseLength(gapOf(record), "session(): a record's gap"),
  };
}

/**
 * Creates windows that fire after every `slide` records of a key, over its last `size` records, regardless of
 * time. By default, `slide` equals `size`.
 *
 * @example
 * readings.keyBy((reading) => reading.sensor).window(countWindow(100)).sum('value');
 * readings.keyBy((reading) => reading.sensor).window(countWindow(100, 10)).sum('value');
 */
export function countWindow(size: number, slide: number = size): WindowAssigner {
  warnOfSurplusArguments('countWindow()', arguments, 2);
  checkCount(size, 'countWindow(): the size');
  checkCount(slide, 'countWindow(): the slide');
  return { kind: 'count', size, slide };
}

/**
 * Creates one window for each key, which lasts until the input ends. It needs a trigger.
 *
 * @example
 * orders.keyBy((order) => order.shop).window(globalWindow()).trigger(countTrigger(10)).sum('total');
 */
export function globalWindow(): WindowAssigner {
  warnOfSurplusArguments('globalWindow()', arguments, 0);
  return { kind: 'global' };
}

function parseOptions(options: WindowOptions, what: string): { time: TimeDomain; offsetMs: number } {
  checkOptionNames(options, ['time', 'offset'], what);
  const { time = 'event', offset = 0 } = options;
  checkTimeDomain(time, what);
  return { time, offsetMs: parseSignedDuration(offset, `${what}: offset`) };
}
