import { compareStoredKeys, type StoredKey } from '../../../../graph/keys.js';
import type { EntryTable } from '../../../state/backend.js';
import { isBefore } from '../../../state/entry-range.js';
import type { Entry } from './collections.js';
import { RetainedEntries } from './retained-entries.js';

const FIRST_PAGE_ENTRIES = 64;

/** A position in the log links to the next write, once there is one. */
interface Position {
  write?: Write;
}

interface Write extends Position {
  readonly key: StoredKey;
  readonly entry: StoredKey;
  /** `before` is undefined if the entry was new. */
  readonly before: unknown;
}

/**
 * An undo log lets a reader see a key's entries as they were when it began, whatever is written meanwhile.
 * The log references only its end, and each reader its position, so the garbage collector frees what no
 * reader can still need.
 */
export class UndoLog {
  readonly #table: EntryTable;
  readonly #entries: RetainedEntries;
  #end: Position = {};

  constructor(table: EntryTable) {
    this.#table = table;
    this.#entries = new RetainedEntries(table);
  }

  beforeWrite(key: StoredKey, entry: StoredKey): void {
    this.#append({ key, entry, before: this.#table.get(key, entry) });
  }

  beforeClear(key: StoredKey): void {
    for (const [entry, before] of this.#table.entries(key)) this.#append({ key, entry, before });
  }

  /** Returns the entries that now follow `after`, in pages that double in size. */
  pagesAsOfNow(key: StoredKey, after: StoredKey): Iterable<Entry[]> {
    this.#entries.markListed(key);
    return this.#pagesAsOf(this.#end, key, after);
  }

  close(): void {
    this.#entries.close();
  }

  #append(write: Write): void {
    this.#end.write = write;
    this.#end = write;
  }

  *#pagesAsOf(position: Position, key: StoredKey, after: StoredKey): Generator<Entry[]> {
    const overwritten = new Map<StoredKey, unknown>();
    for (let limit = FIRST_PAGE_ENTRIES; ; limit *= 2) {
      for (; position.write; position = position.write) {
        const { write } = position;
        const isAhead = write.key === key && isBefore(after, write.entry);
        if (isAhead && !overwritten.has(write.entry)) overwritten.set(write.entry, write.before);
      }
      const page = this.#entries.pageAfter(key, after, limit);
      const last = page[limit - 1]?.[0];
      yield overwritten.size === 0 ? page : undo(page, overwritten, last);
      if (last === undefined) return;
      after = last;
    }
  }
}

/** Moves the overwritten entries up to `last` back into the page, or all of them if `last` is undefined. */
function undo(
  page: readonly Entry[],
  overwritten: Map<StoredKey, unknown>,
  last: StoredKey | undefined,
): Entry[] {
  const restored = page.filter(([entry]) => !overwritten.has(entry));
  for (const [entry, before] of overwritten) {
    if (last !== undefined && isBefore(last, entry)) continue;
    if (before !== undefined) restored.push([entry, before]);
    overwritten.delete(entry);
  }
  return restored.sort(([a], [b]) => compareStoredKeys(a, b));
}
