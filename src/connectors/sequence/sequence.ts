import { RECORD_CHECK_RULES, type RecordChecks } from '../../api/bad-records.js';
import type { Source, SourceBatch } from '../../api/source.js';
import { warnOfSurplusArguments } from '../../api/surplus.js';
import { systemClock } from '../../support/clock.js';
import { InputError } from '../../support/errors.js';
import { BATCH_RECORDS_MAX } from '../batch.js';
import { checkOptions, optional, type OptionRule } from '../options.js';
import { Pace } from './pace.js';
import { interleave, isSpent, rescale, take, type Share, type Taken } from './share.js';

/**
 * Which numbers `sequence` gives, and how fast.
 *
 * @example
 * const options: SequenceOptions = { from: 1, perSecond: 100 };
 */
export interface SequenceOptions {
  /** The first number. */
  readonly from: number;
  /** The last number. Without it, the sequence does not end. */
  readonly to?: number;
  /** The rate of all subtasks together. Without it, as fast as the job can go. */
  readonly perSecond?: number;
}

const WHOLE_NUMBER: OptionRule = { expected: 'a whole number within ±2^53', accepts: Number.isSafeInteger };
const RATE: OptionRule = {
  expected: 'a number above 0',
  accepts: (value) => typeof value === 'number' && Number.isFinite(value) && value > 0,
};

/**
 * Whole numbers, both ends included. Subtasks interleave, and each emits in rising order.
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

  const source: Source<number, Share> = {
    name: 'sequence',
    schema,
    onBadRecord,
    splits({ restored, parallelism, warn }) {
      const saved = restored?.map(({ position }) => position);
      const first = saved?.[0]?.first ?? from;
      if (first !== from) {
        warn?.(
          `"from" is now ${from}, but the sequence began at ${first} and continues from its saved position. ` +
            'To begin anew, give the source another uid and set restore.dropState.',
        );
      }
      const shares = saved ? rescale(saved, parallelism) : interleave(from, parallelism);
      // Without `done`, so that an upgrade can raise `to`.
      return shares.map((share, subtask) => ({ id: String(subtask), position: { ...share, first } }));
    },
    open: (context) => ({
      read: ({ position }) =>
        perSecond === undefined
          ? count(position, to)
          : countAtPace(position, to, new Pace(perSecond, context, systemClock)),
    }),
  };
  return source;
}

function* count(share: Share, last: number): Iterable<SourceBatch<number, Share>> {
  while (!isSpent(share, last)) {
    const batch = take(share, BATCH_RECORDS_MAX, last);
    share = batch.position;
    yield withPlaces(batch);
  }
}

async function* countAtPace(
  share: Share,
  last: number,
  pace: Pace,
): AsyncIterable<SourceBatch<number, Share>> {
  while (!isSpent(share, last)) {
    const batch = take(share, Math.min(await pace.due(), BATCH_RECORDS_MAX), last);
    pace.spend(batch.records.length);
    share = batch.position;
    yield withPlaces(batch);
  }
}

function withPlaces({ records, position }: Taken): SourceBatch<number, Share> {
  return { records, position, placeOf: (index) => `the number ${records[index]} of the sequence` };
}
