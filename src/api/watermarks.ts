import { parseDuration, type Duration } from '../config/duration.js';
import type { WatermarksOperation } from './graph.js';
import { InputError } from '../support/errors.js';
import { checkLabel, checkOptionNames } from './checks.js';
import { fieldsReadBy } from './key-fields.js';
import { synchronous } from './synchronous.js';

/**
 * How records get their event time, and how far that time is taken to have come.
 *
 * @example
 * clicks.withWatermarks({ timestamp: (click) => click.at, outOfOrderness: '10s', idleness: '1m' });
 */
export interface WatermarkOptions<T> {
  /** When the event happened: a Date, or milliseconds since 1970. */
  readonly timestamp: (record: T) => number | Date;
  /** How far a record may lag behind the newest one seen and still count. By default, 0. */
  readonly outOfOrderness?: Duration;
  /** A split that gives nothing for this long no longer holds the watermark back. By default, it always does. */
  readonly idleness?: Duration;
  /** A stray record that is dated more than this ahead of its split does not move the watermark. By default, all do. */
  readonly maxJump?: Duration;
  /** Pauses each split that is more than `maxDrift` ahead of the slowest one in its group. */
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
    timestampFields: fieldsReadBy(timestamp),
    outOfOrdernessMs: parseDuration(outOfOrderness, 'withWatermarks(): outOfOrderness'),
    idleAfterMs: optionalSpan(idleness, 'idleness'),
    maxJumpMs: optionalSpan(maxJump, 'maxJump'),
    alignment: alignment === undefined ? undefined : alignmentOf(alignment),
  };
}

function optionalSpan(span: Duration | undefined, option: string): number | undefined {
  const ms = span === undefined ? undefined : parseDuration(span, `withWatermarks(): ${option}`);
  if (ms === 0) throw new InputError(`withWatermarks(): ${option} must be at least 1ms.`);
  return ms;
}

function alignmentOf(
  alignment: NonNullable<WatermarkOptions<never>['alignment']>,
): WatermarksOperation['alignment'] {
  checkOptionNames(alignment, ['group', 'maxDrift'], 'withWatermarks(): alignment');
  const { group = 'default', maxDrift } = alignment;
  checkLabel(group, 'withWatermarks(): alignment.group');
  return { group, maxDriftMs: parseDuration(maxDrift, 'withWatermarks(): alignment.maxDrift') };
}
