import type { RocksDatabase } from '@harperfast/rocksdb-js';
import { invariant } from '../../../support/errors.js';
import { loadLibrary } from './library.js';
import type { RocksDbOptions } from './options.js';

/**
 * `Bytes` is a string with one character for each byte. It is cheaper than a Buffer, and `<` compares in
 * RocksDB's order.
 */
export type Bytes = string;

export interface Row {
  readonly key: Bytes;
  readonly value: Bytes;
}

export interface Page {
  readonly rows: Row[];
  /** Whether the range has no rows after these. */
  readonly isLast: boolean;
}

const PAGE_BYTES = 256 * 1024;
const LOG_BYTES_MAX = 1024 * 1024;
const WARNINGS = 2;
/** Up to this length, a loop copies bytes faster than a call into Node does. */
const SHORT_BYTES_MAX = 48;

/**
 * `Database` wraps everything that the backend needs from the library. No iterator outlives a call, so none
 * pins old files.
 */
export class Database {
  /** Writes are forbidden while a checkpoint is being created, since they could end up in it. */
  isFrozen = false;
  readonly #db: RocksDatabase;

  private constructor(db: RocksDatabase) {
    this.#db = db;
  }

  static async open(path: string, options: RocksDbOptions, access: 'read' | 'write'): Promise<Database> {
    const { RocksDatabase } = await loadLibrary();
    // Serial validation saves each database megabytes of locks for transactions, which are not used.
    RocksDatabase.config({ blockCacheSize: options.blockCacheBytes, occValidation: 'serial' });
    const db = RocksDatabase.open(path, {
      readOnly: access === 'read',
      // After a crash, state comes from a checkpoint and never from this folder.
      disableWAL: true,
      writeBufferSize: options.writeBufferBytes,
      maxWriteBufferNumber: options.writeBufferCount,
      maxWriteBufferSizeToMaintain: 1,
      parallelismThreads: options.backgroundJobs,
      maxOpenFiles: options.maxOpenFiles,
      infoLogLevel: WARNINGS,
      maxLogFileSize: LOG_BYTES_MAX,
      encoding: 'binary',
      decoder: { decode: (buffer) => buffer.toString('latin1', 0, buffer.end) },
      keyEncoder: {
        writeKey: (key, target, start) => writeBytes(key as Bytes, target, start),
        readKey: (source, start, end) => source.toString('latin1', start, end),
      },
    });
    return new Database(db);
  }

  get(key: Bytes): Bytes | undefined {
    return this.#db.getSync(key) as Bytes | undefined;
  }

  getMany(keys: readonly Bytes[]): (Bytes | undefined)[] {
    return this.#db.getManyBinarySync(keys as Bytes[]).map((value) => value?.toString('latin1'));
  }

  put(key: Bytes, value: Buffer): void {
    invariant(!this.isFrozen, 'a step wrote to its state during the pause of a checkpoint');
    this.#db.putSync(key, value);
  }

  remove(key: Bytes): void {
    invariant(!this.isFrozen, 'a step wrote to its state during the pause of a checkpoint');
    this.#db.removeSync(key);
  }

  /**
   * Reads one page of the rows from `start`, inclusive, to `end`, exclusive. In reverse, the highest row
   * comes first.
   */
  scan(start: Bytes, end: Bytes, rowsMax: number, reverse = false): Page {
    const rows: Row[] = [];
    let bytes = 0;
    // In reverse the library swaps the two bounds, but not the flags that go with them.
    const range = reverse
      ? { start: end, end: start, reverse, exclusiveStart: false, inclusiveEnd: false }
      : { start, end };
    for (const row of this.#db.getRange(range) as Iterable<Row>) {
      rows.push(row);
      bytes += row.value.length;
      if (rows.length >= rowsMax || bytes >= PAGE_BYTES) return { rows, isLast: false };
    }
    return { rows, isLast: true };
  }

  /** Flushes the database, and hard-links its files into a new folder. */
  checkpoint(path: string): Promise<void> {
    return this.#db.createCheckpoint(path);
  }

  /** Makes RocksDB write a new manifest, without the history of the old one. */
  reopen(): void {
    this.#db.close();
    this.#db.open();
  }

  close(): void {
    this.#db.close();
  }
}

/** Returns the position after the bytes. */
function writeBytes(bytes: Bytes, target: Buffer, start: number): number {
  if (bytes.length > SHORT_BYTES_MAX) return start + target.write(bytes, start, 'latin1');
  for (let at = 0; at < bytes.length; at++) target[start + at] = bytes.charCodeAt(at);
  return start + bytes.length;
}
