import { parseDuration, type Duration } from '../config/duration.js';
import type { WatermarksOperation } from './graph.js';
import { InputError } from '../support/errors.js';
import { checkName, checkOptionNames } from './checks.js';
import { fieldsReadBy } from './key-fields.js';
import { readersOf } from './job-functions.js';
import { synchronous } from './synchronous.js';

/**
 * The options of `withWatermarks`, which say how records get their event time and how the watermark advances.
 *
 * @example
 * clicks.withWatermarks({ timestamp: (click) => click.at, outOfOrderness: '10s', idleness: '1m' });
 */
export interface WatermarkOptions<T> {
  /** Returns when the event happened, as a `Date` or in milliseconds since 1970. */
  readonly timestamp: (record: T) => number | Date;
  /** How far a record may lag behind the newest one without being late. The default is 0. */
  readonly outOfOrderness?: Duration;
  /**
   * A split that emits nothing for this long stops holding back the watermark. By default, no split becomes
   * idle.
   */
  readonly idleness?: Duration;
  /**
   * A stray record that is more than this far ahead of its split does not advance the watermark. By default,
   * there is no limit.
   */
  readonly maxJump?: Duration;
  /**
   * Pauses each split that is more than `maxDrift` ahead of the slowest split in its group. The default group
   * is `default`. The step must be chained to its source.
   */
  readonly alignment?: { readonly group?: string; readonly maxDrift: Duration };
}

/** @internal */
export function watermarksOperation<T>(options: WatermarkOptions<T>): WatermarksOperation {
  checkOptionNames(
    options,
    ['timestamp', 'outOfOrderness', 'idleness', 'maxJump', 'alignment'],
    'withWatermarks()',
  );
  const { timestamp, outOfOrderness = 0, idleness, maxJump, alignment } = options;
  return {
    kind: 'watermarks',
    timestampOf: synchronous(timestamp, 'withWatermarks(): timestamp') as (record: unknown) => unknown,
    readers: readersOf(timestamp),
    timestampFields: fieldsReadBy(timestamp),
    outOfOrdernessMs: parseDuration(outOfOrderness, 'withWatermarks(): outOfOrderness'),
    idleAfterMs: optionalDuration(idleness, 'idleness'),
    maxJumpMs: optionalDuration(maxJump, 'maxJump'),
    alignment: alignment === undefined ? undefined : alignmentOf(alignment),
  };
}

function optionalDuration(duration: Duration | undefined, option: string): number | undefined {
  const ms = duration === undefined ? undefined : parseDuration(duration, `withWatermarks(): ${option}`);
  if (ms === 0) throw new InputError(`withWatermarks(): ${option} must be at least 1ms.`);
  return ms;
}

function alignmentOf(
  alignment: NonNullable<WatermarkOptions<never>['alignment']>,
): WatermarksOperation['alignment'] {
  checkOptionNames(alignment, ['group', 'maxDrift'], 'withWatermarks(): alignment');
  const { group = 'default', maxDrift } = alignment;
  checkName(group, 'withWatermarks(): alignment.group');
  return { group, maxDriftMs: parseDuration(maxDrift, 'withWatermarks(): alignment.maxDrift') };
}
