import { describeValue } from '../../../api/checks.js';
import type { TimedRecord } from '../../../api/windows/evictors.js';
import type { Key, ValueState } from '../../../api/process/state.js';
import type { Firing, WindowInfo } from '../../../api/windows/functions.js';
import { toUserKey, type StoredKey } from '../../../graph/keys.js';
import { keepsRecords, type WindowFold, type WindowOperation } from '../../../api/windows/operations.js';
import type { KeyedStates } from '../../state/backend.js';
import { detach } from '../../values/copier.js';
import type { Batch } from '../../batch/batch.js';
import type { Migration } from '../process/state/migration.js';
import { RecordLists, type RecordList } from './record-lists.js';
import type { WindowEmitter } from './window-emitter.js';
import { STATE } from './states.js';

/** A stored window is what one key's window holds. Snapshots store these fields by name. */
export interface StoredWindow {
  /**
   * The contents are the accumulator or a list of records, with their times if there is an evictor. They are
   * undefined while the window is empty.
   */
  contents: unknown;
  /** The state is what the window's function keeps between firings. */
  state: unknown;
}

/** A `WindowFunction` runs the user's fold and evictor on a window's contents. */
export class WindowFunction {
  readonly #operation: WindowOperation;
  readonly #fold: WindowFold;
  readonly #out: WindowEmitter;
  /** `#lists` is undefined if the contents are an accumulator. */
  readonly #lists: RecordLists | undefined;
  #firing: StoredWindow | undefined;
  readonly #state: ValueState<unknown> = {
    get: () => this.#firingWindow().state,
    // The value is copied, since it may be part of contents that will still change.
    set: (value) => void (this.#firingWindow().state = detach(value)),
    clear: () => void (this.#firingWindow().state = undefined),
  };

  constructor(operation: WindowOperation, out: WindowEmitter, states: KeyedStates) {
    this.#operation = operation;
    this.#fold = operation.fold;
    this.#out = out;
    if (keepsRecords(operation))
      this.#lists = new RecordLists(states.entryTable(STATE.chunks), () => out.onChunkRead());
  }

  userKey(key: StoredKey): Key | undefined {
    return this.#operation.input === 'all' ? undefined : toUserKey(key);
  }

  infoOf(key: StoredKey, start: number, end: number, firing: Firing): WindowInfo<unknown> {
    return { key: this.userKey(key), window: { start, end }, firing };
  }

  /** Returns the batch's records. For a window join, each is tagged with its side. */
  recordsOf({ values, second }: Batch): readonly unknown[] {
    if (this.#operation.input !== 'joined') return values;
    return values.map((record) => ({ side: second ? 'right' : 'left', record }));
  }

  /** Adds a record, and returns the new contents. They may keep the record, or change it. */
  add(key: StoredKey, contents: unknown, record: unknown, time: number): unknown {
    if (!this.#lists) return this.#accumulate(contents, record);
    const item = this.#operation.evictor ? { record, time } : record;
    return this.#lists.append(key, contents as RecordList | undefined, item);
  }

  /** Merges two contents. It may change either, so only the result is valid afterwards. */
  merge(key: StoredKey, a: unknown, b: unknown): unknown {
    if (a === undefined) return b;
    if (b === undefined) return a;
    if (this.#lists) return this.#lists.merge(key, a as RecordList, b as RecordList);
    const { merge } = this.#fold;
    return accumulated(merge?.(a, b));
  }

  /**
   * Deletes the contents. Every window must end with a purge, or with a firing that does not keep its
   * contents.
   */
  purge(key: StoredKey, stored: StoredWindow): void {
    this.#lists?.drop(key, stored.contents as RecordList | undefined);
    stored.contents = undefined;
  }

  /** Returns the migrated contents, or undefined if nothing is left of them. */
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

  /** Runs the window's function. If the contents are kept, the function gets a copy, which it may change. */
  fire(key: StoredKey, stored: StoredWindow, info: WindowInfo<unknown>, keepsContents: boolean): void {
    if (stored.contents === undefined) return;
    this.#firing = stored;
    if (this.#operation.evictor)
      this.#fireEvicting(stored, this.#take(key, stored) as TimedRecord<unknown>[], info);
    else this.#finish(keepsContents ? this.#copy(key, stored) : this.#take(key, stored), info);
    this.#firing = undefined;
  }

  #take(key: StoredKey, stored: StoredWindow): unknown {
    const { contents } = stored;
    stored.contents = undefined;
    return this.#lists ? this.#lists.take(key, contents as RecordList) : contents;
  }

  #copy(key: StoredKey, { contents }: StoredWindow): unknown {
    return detach(this.#lists ? this.#lists.read(key, contents as RecordList) : contents);
  }

  #fireEvicting(stored: StoredWindow, all: TimedRecord<unknown>[], info: WindowInfo<unknown>): void {
    const records = this.#evict('before', all, info);
    let accumulator: unknown;
    for (const { record } of records) accumulator = this.#accumulate(accumulator, detach(record));
    if (accumulator !== undefined) this.#finish(accumulator, info);
    const kept = this.#evict('after', records, info);
    stored.contents = kept.length > 0 ? kept : undefined;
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

  #firingWindow(): StoredWindow {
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
