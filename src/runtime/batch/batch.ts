// Records move through a job in batches, as parallel arrays: the columns. A batch is immutable, so whoever
// receives one may keep it. Only this folder creates, slices, selects, copies and encodes batches. Each of
// its functions keeps a column or rejects a batch that has it, so that none is lost unnoticed.
//
// The exception is that `keys` and `second` describe the edge by which a batch arrived. They end at the
// step that reads that edge, so a batch that is derived for a step's output has neither.

import type { BadRecord } from '../../api/bad-records.js';
import type { StoredKey } from '../../graph/keys.js';
import { invariant } from '../../support/errors.js';
import { specialise } from '../../support/specialise.js';
import { detach } from '../values/copier.js';

export const BATCH_RECORDS = 1_024;

export interface Batch {
  readonly values: readonly unknown[];
  /** `times` has the event times, with NaN for a record without one. It may be undefined if none has one. */
  readonly times: readonly number[] | undefined;
  /** A batch has keys from a keyed edge until the step that reads that edge. */
  readonly keys: readonly StoredKey[] | undefined;
  /** A batch from a combiner to a window has counts. Each value is then an accumulator of that many records. */
  readonly counts: readonly number[] | undefined;
  /** Whether other readers get the same records, so that a filter or an edge must copy those that it emits. */
  readonly isBorrowed: boolean | undefined;
  /**
   * Whether each record is a new object that the job's code cannot reach, so that an edge need not copy it. The
   * values of its fields may still be shared.
   */
  readonly isOwned: boolean | undefined;
  /** Whether the batch arrived at the second input of a chain's head. */
  readonly second: boolean | undefined;
  /** A batch from a source's reader has this until the source's own step. */
  readonly read: ReadDetails | undefined;
}

/** A source's reader may return these details with its records. */
export interface ReadDetails {
  readonly badRecords?: readonly BadRecord[] | undefined;
  readonly placeOf: (index: number) => string;
}

/**
 * Gives every batch the same fields in the same order, so that V8 meets one shape. No field or parameter is
 * optional, so a new field does not compile until each function below says what becomes of it.
 */
function assemble(
  values: Batch['values'],
  times: Batch['times'],
  keys: Batch['keys'],
  counts: Batch['counts'],
  isBorrowed: Batch['isBorrowed'],
  isOwned: Batch['isOwned'],
  second: Batch['second'],
  read: Batch['read'],
): Batch {
  return { values, times, keys, counts, isBorrowed, isOwned, second, read };
}

export function createBatch(
  values: Batch['values'],
  times?: Batch['times'],
  keys?: Batch['keys'],
  counts?: Batch['counts'],
): Batch {
  return assemble(values, times, keys, counts, undefined, undefined, undefined, undefined);
}

export function createSourceBatch(values: Batch['values'], read: ReadDetails, times?: Batch['times']): Batch {
  return assemble(values, times, undefined, undefined, undefined, undefined, undefined, read);
}

/** Counts a batch's records. An accumulator counts as the records that it stands for. */
export function recordCountOf({ values, counts }: Batch): number {
  return counts?.reduce((sum, count) => sum + count, 0) ?? values.length;
}

/** Returns the records from `start` up to `end`, with all their columns. */
export function sliceBatch(batch: Batch, start: number, end?: number): Batch {
  const { values, times, keys, counts, isBorrowed, isOwned, second, read } = batch;
  invariant(!read, "a reader's batch cannot be sliced, since its places go by index");
  return assemble(
    values.slice(start, end),
    times?.slice(start, end),
    keys?.slice(start, end),
    counts?.slice(start, end),
    isBorrowed,
    isOwned,
    second,
    undefined,
  );
}

export function forSecondInput({ values, times, keys, counts, isBorrowed, isOwned, read }: Batch): Batch {
  return assemble(values, times, keys, counts, isBorrowed, isOwned, true, read);
}

/** Derives a batch whose values replace the input's from `start` on, one for one, and keep their times. */
export function deriveBatch(
  input: Batch,
  start: number,
  values: Batch['values'],
  keys?: Batch['keys'],
): Batch {
  checkHoldsRecords(input);
  const isWhole = values.length === input.values.length;
  return createBatch(values, isWhole ? input.times : input.times?.slice(start, start + values.length), keys);
}

/** Derives a batch of the same records with new event times. */
export function withTimes(input: Batch, times: readonly number[]): Batch {
  checkHoldsRecords(input);
  return createBatch(input.values, times);
}

/** Derives a batch of deep copies, which its reader may change. */
export function copyBatch(input: Batch): Batch {
  return deriveBatch(input, 0, input.values.map(detach));
}

/** Derives a batch of the same records, which its reader must not change. */
export function borrowBatch(input: Batch): Batch {
  checkHoldsRecords(input);
  return assemble(input.values, input.times, undefined, undefined, true, undefined, undefined, undefined);
}

/** Derives a batch of the same records, and says whether it `isOwned`. */
export function withOwnership(input: Batch, isOwned: boolean): Batch {
  checkHoldsRecords(input);
  return assemble(input.values, input.times, undefined, undefined, undefined, isOwned, undefined, undefined);
}

/**
 * Returns a function that derives a batch of the records that `keep` accepts, and copies them if they are
 * borrowed. Each selector has its own copy of the loop, so that V8 can inline `keep`.
 */
export function createSelector(keep: (record: unknown) => unknown): (input: Batch) => Batch {
  const ownCompact = specialise(compact);
  return (input) => {
    checkHoldsRecords(input);
    // Overwriting a copy is faster than growing an array.
    const values = input.values.slice();
    const times = input.times?.slice();
    ownCompact(keep, values, times);
    return createBatch(input.isBorrowed ? values.map(detach) : values, times);
  };
}

function compact(keep: (record: unknown) => unknown, values: unknown[], times: number[] | undefined): void {
  let count = 0;
  for (let index = 0; index < values.length; index++) {
    if (!keep(values[index])) continue;
    values[count] = values[index];
    if (times) times[count] = times[index] as number;
    count++;
  }
  values.length = count;
  if (times) times.length = count;
}

/** Rejects a batch of accumulators, for code that would lose their counts. */
export function checkHoldsRecords({ counts }: Batch): void {
  invariant(counts === undefined, 'a batch of accumulators was treated as records');
}
