import { describeValue } from '../../../api/checks.js';
import type { TimedRecord } from '../../../api/evictors.js';
import { joinLists } from '../../../api/folds.js';
import type { ValueState } from '../../../api/state.js';
import type { Firing, WindowInfo } from '../../../api/window-functions.js';
import { toUserKey, type StoredKey } from '../../../graph/keys.js';
import type { WindowFold, WindowOperation } from '../../../api/windowing-operations.js';
import { detach } from '../../values/copier.js';
import type { Batch } from '../operator.js';
import type { Results } from './results.js';

/** What a key's window holds. Snapshots store these fields by name. */
export interface Held {
  /** The accumulator or, with an evictor, a list of timed records. Undefined while the window is empty. */
  contents: unknown;
  /** What the window's function keeps between firings. */
  state: unknown;
}

/** Runs the user's fold and evictor on a window's contents. */
export class WindowFunction {
  readonly #operation: WindowOperation;
  readonly #fold: WindowFold;
  readonly #out: Results;
  #firing: Held | undefined;
  readonly #state: ValueState<unknown> = {
    get: () => this.#held().state,
    // A copy, as the value may be part of contents that are still to change.
    set: (value) => void (this.#held().state = detach(value)),
    clear: () => void (this.#held().state = undefined),
  };

  constructor(operation: WindowOperation, out: Results) {
    this.#operation = operation;
    this.#fold = operation.fold;
    this.#out = out;
  }

  userKey(key: StoredKey): unknown {
    return this.#operation.input === 'all' ? undefined : toUserKey(key);
  }

  infoOf(key: StoredKey, start: number, end: number, firing: Firing): WindowInfo<unknown> {
    return { key: this.userKey(key), window: { start, end }, firing };
  }

  /** The records of a window join, each marked with its side. */
  recordsOf({ values, second }: Batch): readonly unknown[] {
    if (this.#operation.input !== 'joined') return values;
    return values.map((record) => ({ side: second ? 'right' : 'left', record }));
  }

  /** The contents may keep the record, or change it. */
  add(contents: unknown, record: unknown, time: number): unknown {
    if (!this.#operation.evictor) return this.#accumulate(contents, record);
    const records = (contents ?? []) as TimedRecord<unknown>[];
    records.push({ record, time });
    return records;
  }

  /** It may change either. */
  merge(a: unknown, b: unknown): unknown {
    if (a === undefined) return b;
    if (b === undefined) return a;
    if (this.#operation.evictor) return joinLists(a as unknown[], b as unknown[]);
    const { merge } = this.#fold;
    return accumulated(merge?.(a, b));
  }

  /** If the contents are to last, the function gets a copy to do with as it likes. */
  fire(held: Held, info: WindowInfo<unknown>, isLasting: boolean): void {
    if (held.contents === undefined) return;
    this.#firing = held;
    if (this.#operation.evictor) this.#fireEvicting(held, info);
    else this.#finish(isLasting ? detach(held.contents) : held.contents, info);
    this.#firing = undefined;
  }

  #fireEvicting(held: Held, info: WindowInfo<unknown>): void {
    const records = this.#evict('before', held.contents as TimedRecord<unknown>[], info);
    let accumulator: unknown;
    for (const { record } of records) accumulator = this.#accumulate(accumulator, detach(record));
    if (accumulator !== undefined) this.#finish(accumulator, info);
    const kept = this.#evict('after', records, info);
    held.contents = kept.length > 0 ? kept : undefined;
  }

  #evict(
    when: 'before' | 'after',
    records: TimedRecord<unknown>[],
    info: WindowInfo<unknown>,
  ): TimedRecord<unknown>[] {
    const { evictor } = this.#operation;
    if (!evictor?.[when] || records.length === 0) return records;
    const kept = evictor[when](records, info);
    if (Array.isArray(kept) && kept.every((each) => typeof each?.time === 'number' && 'record' in each)) {
      return kept;
    }
    const found = Array.isArray(kept) ? 'an array of something else' : describeValue(kept);
    throw new TypeError(
      `The evictor's ${when}() returned ${found}. Return the { record, time } items to keep.`,
    );
  }

  #accumulate(accumulator: unknown, record: unknown): unknown {
    const { first, add } = this.#fold;
    return accumulated(accumulator === undefined ? first(record) : add(accumulator, record));
  }

  #finish(accumulator: unknown, info: WindowInfo<unknown>): void {
    const { finish } = this.#fold;
    this.#out.isInCall = true;
    finish(accumulator, info, this.#out, this.#state);
    this.#out.isInCall = false;
  }

  #held(): Held {
    if (this.#firing) return this.#firing;
    throw this.#out.lateUse.fail("A window's state can be used only while its function runs.");
  }
}

export function accumulated(accumulator: unknown): unknown {
  if (accumulator !== undefined) return accumulator;
  throw new TypeError(
    "The window's function returned undefined. Return the accumulator, also after changing it.",
  );
}
