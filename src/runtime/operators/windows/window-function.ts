import { describeValue } from '../../../api/checks.js';
import type { TimedRecord } from '../../../api/windows/evictors.js';
import type { Key, ValueState } from '../../../api/state.js';
import type { Firing, WindowInfo } from '../../../api/windows/functions.js';
import { toUserKey, type StoredKey } from '../../../graph/keys.js';
import { keepsRecords, type WindowFold, type WindowOperation } from '../../../api/windowing-operations.js';
import type { KeyedStates } from '../../state/backend.js';
import { detach } from '../../values/copier.js';
import type { Batch } from '../../batch/batch.js';
import type { Migration } from '../process/state/migration.js';
import { RecordLists, type RecordList } from './record-lists.js';
import type { Results } from './results.js';
import { STATE } from './states.js';

/** What a key's window holds. Snapshots store these fields by name. */
export interface Held {
  /** The accumulator, or a list of records, which are timed if there is an evictor. Undefined while the window is empty. */
  contents: unknown;
  /** What the window's function keeps between firings. */
  state: unknown;
}

/** Runs the user's fold and evictor on a window's contents. */
export class WindowFunction {
  readonly #operation: WindowOperation;
  readonly #fold: WindowFold;
  readonly #out: Results;
  /** Undefined if the contents are an accumulator. */
  readonly #lists: RecordLists | undefined;
  #firing: Held | undefined;
  readonly #state: ValueState<unknown> = {
    get: () => this.#held().state,
    // A copy, as the value may be part of contents that are still to change.
    set: (value) => void (this.#held().state = detach(value)),
    clear: () => void (this.#held().state = undefined),
  };

  constructor(operation: WindowOperation, out: Results, states: KeyedStates) {
    this.#operation = operation;
    this.#fold = operation.fold;
    this.#out = out;
    if (keepsRecords(operation))
      this.#lists = new RecordLists(states.entryTable(STATE.chunks), () => out.noteChunkRead());
  }

  userKey(key: StoredKey): Key | undefined {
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
  add(key: StoredKey, contents: unknown, record: unknown, time: number): unknown {
    if (!this.#lists) return this.#accumulate(contents, record);
    const item = this.#operation.evictor ? { record, time } : record;
    return this.#lists.append(key, contents as RecordList | undefined, item);
  }

  /** It may change either, and only the result is of use afterwards. */
  merge(key: StoredKey, a: unknown, b: unknown): unknown {
    if (a === undefined) return b;
    if (b === undefined) return a;
    if (this.#lists) return this.#lists.merge(key, a as RecordList, b as RecordList);
    const { merge } = this.#fold;
    return accumulated(merge?.(a, b));
  }

  /** Every window must end with this, or with a firing that does not last. */
  purge(key: StoredKey, held: Held): void {
    this.#lists?.drop(key, held.contents as RecordList | undefined);
    held.contents = undefined;
  }

  /** Gives the contents to store in place of these, or undefined if nothing is left of them. */
  migrate(key: StoredKey, contents: unknown, migration: Migration): unknown {
    if (contents === undefined) return undefined;
    const userKey = this.userKey(key);
    if (!this.#lists) return migration(contents, userKey);

    let migrated: unknown;
    for (const item of this.#lists.take(key, contents as RecordList)) {
      const { record: saved, time } = this.#operation.evictor
        ? (item as TimedRecord<unknown>)
        : { record: item, time: Number.NaN };
      const record = migration(saved, userKey);
      if (record !== undefined) migrated = this.add(key, migrated, record, time);
    }
    return migrated;
  }

  /** If the contents are to last, the function gets a copy to do with as it likes. */
  fire(key: StoredKey, held: Held, info: WindowInfo<unknown>, isLasting: boolean): void {
    if (held.contents === undefined) return;
    this.#firing = held;
    if (this.#operation.evictor)
      this.#fireEvicting(held, this.#take(key, held) as TimedRecord<unknown>[], info);
    else this.#finish(isLasting ? this.#copy(key, held) : this.#take(key, held), info);
    this.#firing = undefined;
  }

  #take(key: StoredKey, held: Held): unknown {
    const { contents } = held;
    held.contents = undefined;
    return this.#lists ? this.#lists.take(key, contents as RecordList) : contents;
  }

  #copy(key: StoredKey, { contents }: Held): unknown {
    return detach(this.#lists ? this.#lists.read(key, contents as RecordList) : contents);
  }

  #fireEvicting(held: Held, all: TimedRecord<unknown>[], info: WindowInfo<unknown>): void {
    const records = this.#evict('before', all, info);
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
