import type { StoredKey } from '../../../../graph/keys.js';
import type { EntryTable } from '../../../state/backend.js';
import { isBefore } from '../../../state/entry-range.js';
import type { Entry } from './collections.js';

// Nothing tells whether the job still holds a list, so the limits keep closing quick for the jobs that do not.
const KEYS_MAX = 256;
const ENTRIES_MAX = 10_000;

/** Gives a list its pages. A job may read a list after RocksDB has closed, so the last listed maps are kept. */
export class KeptEntries {
  readonly #table: EntryTable;
  /** The most recently listed key comes last. */
  readonly #listedKeys = new Set<StoredKey>();
  #kept: Map<StoredKey, Entry[]> | undefined;

  constructor(table: EntryTable) {
    this.#table = table;
  }

  noteListed(key: StoredKey): void {
    const keys = this.#listedKeys;
    keys.delete(key);
    keys.add(key);
    if (keys.size > KEYS_MAX) keys.delete(keys.values().next().value as StoredKey);
  }

  pageAfter(key: StoredKey, after: StoredKey, limit: number): Entry[] {
    const kept = this.#kept?.get(key);
    if (kept) return kept.filter(([entry]) => isBefore(after, entry)).slice(0, limit);
    try {
      return this.#table.entries(key, { from: after, excludeFrom: true, limit });
    } catch (cause) {
      if (!this.#kept) throw cause;
      throw new Error(
        'The list of a large map state is read after its step has closed. Copy it in the handler, as in [...map.keys()].',
        { cause },
      );
    }
  }

  /** Called while the backend is still open. */
  close(): void {
    this.#kept = new Map();
    let room = ENTRIES_MAX;
    for (const key of [...this.#listedKeys].toReversed()) {
      const entries = this.#table.entries(key, { limit: room + 1 });
      room -= entries.length;
      if (room < 0) return;
      this.#kept.set(key, entries);
    }
  }
}
