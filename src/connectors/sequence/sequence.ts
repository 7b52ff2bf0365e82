// The `sequence` source emits a range of integers, with one split for each subtask. Every number is emitted
// once, also across a rescale.

import { RECORD_CHECK_RULES, type RecordChecks } from '../../api/bad-records.js';
import type { Source, SourceBatch } from '../../api/source.js';
import { warnOfSurplusArguments } from '../../api/surplus.js';
import { systemClock } from '../../support/clock.js';
import { InputError } from '../../support/errors.js';
import { BATCH_RECORDS_MAX } from '../batch.js';
import { checkOptions, optional, type OptionRule } from '../options.js';
import { RateLimiter } from './rate-limiter.js';
import {
  interleave,
  isExhausted,
  rescale,
  take,
  type SequencePosition,
  type NumberBatch,
} from './position.js';

/**
 * The options of `sequence`.
 *
 * @example
 * const options: SequenceOptions = { from: 1, perSecond: 100 };
 */
export interface SequenceOptions {
  /**
   * The first number, which is a whole number within ±2^53. A restored job continues from its snapshot
   * instead.
   */
  readonly from: number;
  /** The last number, which must not be below `from`. By default, the sequence is unbounded. */
  readonly to?: number;
  /** The most numbers per second, for all subtasks together. By default, there is no limit. */
  readonly perSecond?: number;
}

const WHOLE_NUMBER: OptionRule = { expected: 'a whole number within ±2^53', accepts: Number.isSafeInteger };
const RATE: OptionRule = {
  expected: 'a number above 0',
  accepts: (value) => typeof value === 'number' && Number.isFinite(value) && value > 0,
};

/**
 * Emits the whole numbers from `from` to `to`, both included. Subtasks interleave, and each emits in
 * ascending order.
 *
 * @example
 * env.from(sequence({ from: 1, to: 1_000_000, perSecond: 10_000 }));
 */
export function sequence<T = number>(options: SequenceOptions & RecordChecks<T>): Source<T>;
export function sequence(options: SequenceOptions & RecordChecks<unknown>): Source<unknown> {
  warnOfSurplusArguments('sequence()', arguments, 1);
  checkOptions('sequence', options, {
    from: WHOLE_NUMBER,
    to: optional(WHOLE_NUMBER),
    perSecond: optional(RATE),
    ...RECORD_CHECK_RULES,
  });
  const { from, to = Number.MAX_SAFE_INTEGER, perSecond, schema, onBadRecord } = options;
  if (to < from) throw new InputError(`sequence: "to" (${to}) must not be below "from" (${from}).`);

  const source: Source<number, SequencePosition> = {
    name: 'sequence',
    schema,
    onBadRecord,
    splits({ restored, parallelism, warn }) {
      const saved = restored?.map(({ position }) => position);
      const first = saved?.[0]?.first ?? from;
      if (first !== from) {
        warn?.(
          `"from" is now ${from}, but the sequence began at ${first} and continues from its saved position. ` +
            'To start over, give the source another uid and set restore.dropState.',
        );
      }
      const positions = saved ? rescale(saved, parallelism) : interleave(from, parallelism);
      // The splits are never `done`, so that an upgrade can raise `to`.
      return positions.map((position, subtask) => ({
        id: String(subtask),
        position: { ...position, first },
      }));
    },
    open: (context) => ({
      read: ({ position }) =>
        perSecond === undefined
          ? count(position, to)
          : countAtRate(position, to, new RateLimiter(perSecond, context, systemClock)),
    }),
  };
  return source;
}

function* count(position: SequencePosition, last: number): Iterable<SourceBatch<number, SequencePosition>> {
  while (!isExhausted(position, last)) {
    const batch = take(position, BATCH_RECORDS_MAX, last);
    position = batch.position;
    yield withPlaces(batch);
  }
}

async function* countAtRate(
  position: SequencePosition,
  last: number,
  limiter: RateLimiter,
): AsyncIterable<SourceBatch<number, SequencePosition>> {
  while (!isExhausted(position, last)) {
    const batch = take(position, Math.min(await limiter.due(), BATCH_RECORDS_MAX), last);
    limiter.consume(batch.records.length);
    position = batch.position;
    yield withPlaces(batch);
  }
}

function withPlaces({ records, position }: NumberBatch): SourceBatch<number, SequencePosition> {
  return { records, position, placeOf: (index) => `the number ${records[index]} of the sequence` };
}
