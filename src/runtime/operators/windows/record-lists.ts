// A record list holds the records that a window or join stores. A backend reads and writes a value as a
// whole, so a list in one value would cost its whole length for each record. Only a list's last records
// therefore stay in the value that owns it, and the others move to chunks.
import type { StoredKey } from '../../../graph/keys.js';
import type { EntryTable } from '../../state/backend.js';
import { Inspector } from '../../values/inspector.js';

const CHUNK_RECORDS = 64;
const CHUNK_BYTES = 4 * 1024;

/**
 * A plain array may have any length, since an evictor returns one and older snapshots store each list as one.
 */
export type RecordList = unknown[] | ChunkedList;

/** Snapshots store these fields, and those of a chunk, by name. */
interface ChunkedList {
  readonly lastChunk: number;
  /** `chunked` is the number of records in chunks. */
  readonly chunked: number;
  /** The tail holds the records after the chunks. */
  readonly tail: unknown[];
}

interface Chunk {
  /** `previous` is the id of the chunk before this one. */
  readonly previous: number | undefined;
  readonly records: unknown[];
}

export function lengthOf(list: RecordList): number {
  return Array.isArray(list) ? list.length : list.chunked + list.tail.length;
}

export function tailOf(list: RecordList): unknown[] {
  return Array.isArray(list) ? list : list.tail;
}

/**
 * Each list has one owner, which must store the list that a method returns, and must finally take or drop it.
 */
export class RecordLists {
  /** The chunks are stored by key and id. */
  readonly #chunks: EntryTable;
  readonly #onChunkRead: () => void;
  #nextId = 0;

  /** Chunks that are read stay in memory until the step yields, so `onChunkRead` reports each one. */
  constructor(chunks: EntryTable, onChunkRead: () => void) {
    this.#chunks = chunks;
    this.#onChunkRead = onChunkRead;
  }

  append(key: StoredKey, list: RecordList | undefined, record: unknown): RecordList {
    if (!list) return [record];
    const withRoom = isFull(tailOf(list), record) ? this.#withTailInChunks(key, list) : list;
    tailOf(withRoom).push(record);
    return withRoom;
  }

  /**
   * Appends the shorter list to the longer one. Otherwise a long session that keeps merging with short ones
   * would take quadratic time.
   */
  merge(key: StoredKey, a: RecordList, b: RecordList): RecordList {
    const [longer, shorter] = lengthOf(a) >= lengthOf(b) ? [a, b] : [b, a];
    return this.take(key, shorter).reduce<RecordList>(
      (list, record) => this.append(key, list, record),
      longer,
    );
  }

  /**
   * Returns the stored records themselves, possibly in the stored array, so the caller must not change them.
   */
  read(key: StoredKey, list: RecordList): unknown[] {
    if (Array.isArray(list)) return list;
    return joined(
      Array.from(this.#chunksOf(key, list), ([, { records }]) => records),
      list.tail,
    );
  }

  /** Returns the records, and drops the list. */
  take(key: StoredKey, list: RecordList): unknown[] {
    if (Array.isArray(list)) return list;
    return joined([...this.#removeChunks(key, list)], list.tail);
  }

  drop(key: StoredKey, list: RecordList | undefined): void {
    if (!list || Array.isArray(list)) return;
    for (const _ of this.#removeChunks(key, list));
  }

  /** A key without chunks has nothing to drop, so its lists need not be read for that. */
  hasChunks(key: StoredKey): boolean {
    return !this.#chunks.isEmpty(key);
  }

  *#removeChunks(key: StoredKey, list: ChunkedList): Generator<unknown[]> {
    for (const [id, { records }] of this.#chunksOf(key, list)) {
      this.#chunks.delete(key, id);
      yield records;
    }
  }

  /** Yields a list's chunks, last first. */
  *#chunksOf(key: StoredKey, { lastChunk }: ChunkedList): Generator<[id: number, chunk: Chunk]> {
    for (let id: number | undefined = lastChunk; id !== undefined;) {
      const chunk = this.#chunks.get(key, id) as Chunk;
      this.#onChunkRead();
      yield [id, chunk];
      id = chunk.previous;
    }
  }

  #withTailInChunks(key: StoredKey, list: RecordList): ChunkedList {
    const tail = tailOf(list);
    let previous = Array.isArray(list) ? undefined : list.lastChunk;
    for (let start = 0; start < tail.length; start += CHUNK_RECORDS) {
      const id = this.#freeId(key);
      this.#chunks.set(key, id, {
        previous,
        records: tail.slice(start, start + CHUNK_RECORDS),
      } satisfies Chunk);
      previous = id;
    }
    return { lastChunk: previous as number, chunked: lengthOf(list), tail: [] };
  }

  /** Returns an unused chunk id. The counter restarts at a restore, and then skips the restored ids. */
  #freeId(key: StoredKey): number {
    for (let skip = 1; this.#chunks.get(key, this.#nextId) !== undefined; skip *= 2) this.#nextId += skip;
    return this.#nextId++;
  }
}

/**
 * Estimates from the next record whether a tail is full, each time that its length doubles. A long array that
 * an evictor has just returned is therefore seldom split, only to be joined again at the next firing.
 */
function isFull(tail: readonly unknown[], next: unknown): boolean {
  const length = tail.length + 1;
  if (length % CHUNK_RECORDS === 0) return true;
  if ((length & (length - 1)) !== 0) return false;
  const inspector = new Inspector();
  inspector.accepts(next);
  return length * inspector.bytes >= CHUNK_BYTES;
}

function joined(chunksFromLast: readonly unknown[][], tail: readonly unknown[]): unknown[] {
  const all: unknown[] = [];
  for (const records of [...chunksFromLast.toReversed(), tail])
    for (const record of records) all.push(record);
  return all;
}
