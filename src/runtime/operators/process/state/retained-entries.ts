import type { StoredKey } from '../../../../graph/keys.js';
import type { EntryTable } from '../../../state/backend.js';
import { isBefore } from '../../../state/entry-range.js';
import type { Entry } from './collections.js';

// There is no way to tell whether the job still holds a listing, so the limits keep closing fast for jobs
// that do not.
const KEYS_MAX = 256;
const ENTRIES_MAX = 10_000;

/**
 * `RetainedEntries` reads the pages of a map's listing. A job may read a listing after RocksDB has closed, so
 * the most recently listed maps are retained in memory.
 */
export class RetainedEntries {
  readonly #table: EntryTable;
  /** The most recently listed key comes last. */
  readonly #listedKeys = new Set<StoredKey>();
  #retained: Map<StoredKey, Entry[]> | undefined;

  constructor(table: EntryTable) {
    this.#table = table;
  }

  markListed(key: StoredKey): void {
    const keys = this.#listedKeys;
    keys.delete(key);
    keys.add(key);
    if (keys.size > KEYS_MAX) keys.delete(keys.values().next().value as StoredKey);
  }

  pageAfter(key: StoredKey, after: StoredKey, limit: number): Entry[] {
    const retained = this.#retained?.get(key);
    if (retained) return retained.filter(([entry]) => isBefore(after, entry)).slice(0, limit);
    try {
      return this.#table.entries(key, { from: after, excludeFrom: true, limit });
    } catch (cause) {
      if (!this.#retained) throw cause;
      throw new Error(
        'The list of a large map state is read after its step has closed. Copy it in the handler, as in [...map.keys()].',
        { cause },
      );
    }
  }

  /** Copies the most recently listed maps into memory. The backend must still be open. */
  close(): void {
    this.#retained = new Map();
    let room = ENTRIES_MAX;
    for (const key of [...this.#listedKeys].toReversed()) {
      const entries = this.#table.entries(key, { limit: room + 1 });
      room -= entries.length;
      if (room < 0) return;
      this.#retained.set(key, entries);
    }
  }
}
