// The heap backend keeps state in pages of rows. A snapshot shares those pages, so a page or a value must be
// copied before it is changed while that snapshot is being written.

import type { StoredKey } from '../../../graph/keys.js';
import type { KeyedPart } from '../../../storage/snapshot/model.js';
import type {
  EntryTable,
  KeyedBackend,
  KeyedOrigin,
  KeyedTarget,
  Table,
  TimerStore,
  TimeTable,
} from '../backend.js';
import type { HeapState } from '../table-snapshot.js';
import { HeapEntryTable } from './entry-table.js';
import { HeapTable } from './table.js';
import { HeapTimeTable } from './time-table.js';
import type { Peek } from '../peek.js';
import { readKeyed } from '../read-keyed.js';
import { rocksDbOptions, type RocksDbOptions } from '../rocksdb/options.js';
import { TimerQueue } from './timer-queue.js';
import { warmUpCopyOnWrite } from './warm-up.js';
import { writeKeyed } from './write-snapshot.js';

/** The `hashmap` backend keeps all state in memory, and writes all of it into each snapshot. */
export class HeapBackend implements KeyedBackend {
  readonly #states: HeapState[] = [];
  readonly #tables: HeapTable[] = [];
  readonly #rocksDb: RocksDbOptions;

  /** The RocksDB options are used only to read a snapshot that the `rocksdb` backend wrote. */
  constructor(rocksDb: RocksDbOptions = rocksDbOptions()) {
    this.#rocksDb = rocksDb;
    warmUpCopyOnWrite();
  }

  table(name: string): Table {
    const table = new HeapTable(name);
    this.#tables.push(table);
    return this.#declare(table);
  }

  entryTable(name: string): EntryTable {
    return this.#declare(new HeapEntryTable(name));
  }

  timeTable(name: string): TimeTable {
    return this.#declare(new HeapTimeTable(name));
  }

  timers(name: string): TimerStore {
    return this.#declare(new TimerQueue(name));
  }

  prefetch(keys: readonly StoredKey[]): void {
    for (const table of this.#tables) table.prefetch(keys);
  }

  trim(): void {}

  peek(state: string, key: StoredKey, limit: number): Peek {
    return this.#states.find(({ name }) => name === state)?.peek(key, limit) ?? [];
  }

  restore(origin: KeyedOrigin): Promise<void> {
    return readKeyed(this.#states, origin, this.#rocksDb);
  }

  async open(): Promise<void> {}

  snapshot(target: KeyedTarget): Promise<KeyedPart[]> {
    return writeKeyed(this.#states, target);
  }

  committed(): void {}

  close(): void {}

  #declare<State extends HeapState>(state: State): State {
    this.#states.push(state);
    return state;
  }
}
