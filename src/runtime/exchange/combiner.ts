import type { AlignedWindows } from '../../api/windows/assigners.js';
import type { StoredKey } from '../../graph/keys.js';
import type { PlannedStep } from '../../graph/plan.js';
import type { WindowFold, WindowOperation } from '../../api/windows/operations.js';
import { itemAt, upTo } from '../../support/lists.js';
import { BatchWeight } from '../batch/batch-weight.js';
import { BATCH_RECORDS, createBatch, type Batch } from '../batch/batch.js';
import { StepError } from '../operators/step-error.js';
import { checkedEventTime, NO_SLICE, sliceAt } from '../operators/windows/grid.js';
import { alignedWindowsOf, STATE } from '../operators/windows/states.js';
import { accumulated } from '../operators/windows/window-function.js';
import { RowIndex } from '../state/row-index.js';
import { invalidStateValue } from '../state/invalid-value.js';
import { Inspector } from '../values/inspector.js';

const ACCUMULATORS_MAX = 8 * BATCH_RECORDS;
/** Combining pays off if an accumulator stands for at least this many records on average. */
const RECORDS_PER_ACCUMULATOR_MIN = 2;
/** Where combining does not pay off, it is bypassed for this many times the records that were tried. */
const BYPASS_FACTOR = 32;

/** A group holds the accumulators of one slice of time. */
interface Group {
  readonly index: RowIndex;
  readonly keys: StoredKey[];
  readonly values: unknown[];
  readonly counts: number[];
}

/** A share collects the accumulators for one receiver. */
interface Share {
  readonly values: unknown[];
  readonly times: number[];
  readonly keys: StoredKey[];
  readonly counts: number[];
  bytes: number;
}

/**
 * Returns undefined if the step must see each record, as for a late firing, a late output, a trigger or
 * record order.
 */
export function combinerFor(step: PlannedStep): Combiner | undefined {
  const { operation } = step;
  if (operation.kind !== 'window' || !operation.fold.isSliceable) return undefined;
  const windows = alignedWindowsOf(operation);
  const takesLateRecords = operation.latenessMs > 0 || operation.lateOutput !== undefined;
  if (windows?.time !== 'event' || windows.slideMs > windows.sizeMs || takesLateRecords) return undefined;
  return new Combiner(step, operation, windows);
}

/**
 * Folds records into an accumulator for each key and slice before they are sent to a window, which merges
 * each accumulator after its own. A sender's records thus keep their order, provided that the record writer
 * sends the accumulators before any later item.
 */
export class Combiner {
  readonly #step: PlannedStep;
  readonly #fold: WindowFold;
  readonly #windows: AlignedWindows;
  /** The groups are keyed by the start of their slice. */
  readonly #groups = new Map<number, Group>();
  readonly #weight = new BatchWeight();
  /** The last record fell into this slice and its group, as the next one probably will. */
  #slice = NO_SLICE;
  #group: Group | undefined;
  #empty: unknown;
  #accumulators = 0;
  #records = 0;
  #recordsToBypass = 0;
  /** The next window ends at this watermark. */
  #nextEnd = -Infinity;

  constructor(step: PlannedStep, { fold }: WindowOperation, windows: AlignedWindows) {
    this.#step = step;
    this.#fold = fold;
    this.#windows = windows;
  }

  get isEmpty(): boolean {
    return this.#records === 0;
  }

  get isFull(): boolean {
    return this.#accumulators >= ACCUMULATORS_MAX || this.#weight.isFull;
  }

  /**
   * Folds the records in. Returns false if they must be sent as they are, in which case the combiner is
   * empty.
   */
  offer({ values, times = [], keys = [] }: Batch): boolean {
    if (this.#recordsToBypass > 0) {
      this.#recordsToBypass = Math.max(0, this.#recordsToBypass - values.length);
      return false;
    }
    values.forEach((record, index) => this.add(record, times[index] as number, keys[index] as StoredKey));
    return true;
  }

  /** Returns whether the next record is to be added. If not, the combiner is empty, and counts it as bypassed. */
  takesNext(): boolean {
    if (this.#recordsToBypass === 0) return true;
    this.#recordsToBypass--;
    return false;
  }

  add(record: unknown, time: number, key: StoredKey): void {
    try {
      const { start, end } = this.#slice;
      const group = this.#group && time >= start && time < end ? this.#group : this.#enterSliceAt(time);
      const { first, add } = this.#fold;
      const row = group.index.get(key);
      if (row === undefined) {
        this.#begin(group, key, accumulated(first(record)));
      } else {
        group.values[row] = accumulated(add(group.values[row], record));
        (group.counts[row] as number)++;
      }
    } catch (error) {
      throw StepError.of(error, this.#step);
    }
    this.#records++;
  }

  /**
   * Returns whether the watermark ends a window. A record after it may be late, and must not be combined with
   * one before it.
   */
  isCrossedBy(watermark: number): boolean {
    if (watermark < this.#nextEnd) return false;
    this.#nextEnd = Number.isFinite(watermark) ? sliceAt(this.#windows, watermark + 1).end - 1 : watermark;
    return true;
  }

  /** Empties the combiner into a batch for each receiver. An accumulator's time is the start of its slice. */
  take(receivers: number, receiverOf: (key: StoredKey) => number): { batch: Batch; bytes: number }[] {
    const shares = upTo(receivers).map((): Share => ({
      values: [],
      times: [],
      keys: [],
      counts: [],
      bytes: 0,
    }));
    for (const [start, { keys, values, counts }] of this.#groups) {
      keys.forEach((key, row) => {
        const share = itemAt(shares, receiverOf(key));
        share.bytes += this.#weigh(values[row]);
        share.values.push(values[row]);
        share.times.push(start);
        share.keys.push(key);
        share.counts.push(counts[row] as number);
      });
      // A merge may take as long as its larger side, so repeated merges into a growing accumulator would be
      // quadratic.
      if (!hasFixedSize(values[0], this.#empty)) this.#recordsToBypass = Infinity;
    }
    if (this.#records < RECORDS_PER_ACCUMULATOR_MIN * this.#accumulators) {
      this.#recordsToBypass += BYPASS_FACTOR * this.#records;
    }
    this.#groups.clear();
    this.#group = undefined;
    this.#weight.bytes = 0;
    this.#accumulators = 0;
    this.#records = 0;
    return shares.map(({ values, times, keys, counts, bytes }) => ({
      batch: createBatch(values, times, keys, counts),
      bytes,
    }));
  }

  #weigh(accumulator: unknown): number {
    const inspector = new Inspector();
    if (inspector.accepts(accumulator)) return inspector.bytes;
    throw StepError.of(invalidStateValue(accumulator, STATE.windows), this.#step);
  }

  #begin({ index, keys, values, counts }: Group, key: StoredKey, accumulator: unknown): void {
    index.add(key, keys.length);
    keys.push(key);
    values.push(accumulator);
    counts.push(1);
    this.#accumulators++;
    this.#weight.add(accumulator);
  }

  #enterSliceAt(time: number): Group {
    if (this.#records === 0) this.#empty ??= this.#fold.create?.();
    this.#slice = sliceAt(this.#windows, checkedEventTime(time));
    this.#group = this.#groups.get(this.#slice.start) ?? emptyGroup();
    this.#groups.set(this.#slice.start, this.#group);
    return this.#group;
  }
}

function emptyGroup(): Group {
  const keys: StoredKey[] = [];
  return { index: new RowIndex({ keyAt: (row) => keys[row] }), keys, values: [], counts: [] };
}

/**
 * Returns whether an accumulator is of a kind that does not grow with its records: a number, or an object or
 * array of such with no more fields than the empty accumulator has. If the empty one is null, the accumulator
 * may be one flat record. A string counts too, since joining two takes the same time however long they are.
 */
function hasFixedSize(accumulator: unknown, empty: unknown): boolean {
  if (typeof accumulator !== 'object' || accumulator === null || accumulator instanceof Date) return true;
  if (!Array.isArray(accumulator) && accumulator.constructor !== Object) return false;

  const fields = Object.entries(accumulator);
  if (typeof empty !== 'object' || empty === null) {
    return !Array.isArray(accumulator) && fields.every(([, field]) => hasFixedSize(field, null));
  }
  const emptyFields = empty as Record<string, unknown>;
  return fields.every(([name, field]) => name in emptyFields && hasFixedSize(field, emptyFields[name]));
}
