import { join } from 'node:path';
import type { StoredKey } from '../../../graph/keys.js';
import type { KeyedPart, KeyedRocksDb, RowLayout } from '../../../storage/snapshot/model.js';
import { invariant } from '../../../support/errors.js';
import type {
  EntryTable,
  KeyedBackend,
  KeyedOrigin,
  KeyedTarget,
  Table,
  TimerStore,
  TimeTable,
} from '../backend.js';
import type { RestorableState } from '../table-snapshot.js';
import type { Peek, Peekable } from '../peek.js';
import { readKeyed } from '../read-keyed.js';
import { CachedTable, type StateRows } from './cached-table.js';
import { Checkpoints } from './checkpoints.js';
import { Database } from './database.js';
import { RocksEntryTable } from './entry-table.js';
import type { RocksDbOptions } from './options.js';
import { visitRows } from './read.js';
import { toPart } from './row-format.js';
import { toRow } from './row-layout.js';
import { RowRange } from './row-range.js';
import { SharedFiles } from './shared-files.js';
import { RocksTimeTable } from './time-table.js';
import { RocksTimers } from './timers.js';
import { downloadFiles } from './transfer.js';
import { createWorkingFolder, type WorkingFolder } from './working-folder.js';
import { WriteBackCache } from './write-back-cache.js';

interface DeclaredState extends StateRows, RestorableState {
  readonly layout: RowLayout;
}

interface NamedState extends Peekable {
  beginEmpty?(): void;
}

/**
 * The `rocksdb` backend keeps a database on local disk for each subtask of a step, and takes incremental
 * checkpoints. A write-back cache holds recent values as objects, and is written to the database before each
 * snapshot.
 */
export class RocksDbBackend implements KeyedBackend {
  readonly #options: RocksDbOptions;
  readonly #cache: WriteBackCache;
  readonly #shared = new SharedFiles();
  readonly #states: DeclaredState[] = [];
  readonly #tables: CachedTable[] = [];
  readonly #timeTables: RocksTimeTable[] = [];
  readonly #byName = new Map<string, NamedState>();
  #folder: WorkingFolder | undefined;
  #database: Database | undefined;
  #checkpoints: Checkpoints | undefined;

  constructor(options: RocksDbOptions) {
    this.#options = options;
    this.#cache = new WriteBackCache(options.writeBackBytes);
  }

  get pause(): Promise<void> | undefined {
    return this.#checkpoints?.pause;
  }

  table(name: string): Table {
    const table = new CachedTable(this.#declare(name, 'key'));
    this.#tables.push(table);
    return this.#named(name, table);
  }

  entryTable(name: string): EntryTable {
    return this.#named(name, new RocksEntryTable(this.#declare(name, 'key-sorted-entry')));
  }

  timeTable(name: string): TimeTable {
    const table = new RocksTimeTable(this.#declare(name, 'time-key'));
    this.#timeTables.push(table);
    return this.#named(name, table);
  }

  timers(name: string): TimerStore {
    return this.#named(name, new RocksTimers(this.#declare(name, 'time-key')));
  }

  prefetch(keys: readonly StoredKey[]): void {
    for (const table of [...this.#tables, ...this.#timeTables]) table.prefetch(keys);
  }

  trim(): void {
    if (!this.pause) this.#cache.trim();
  }

  peek(state: string, key: StoredKey, limit: number): Peek {
    return this.#byName.get(state)?.peek(key, limit) ?? [];
  }

  async restore(origin: KeyedOrigin): Promise<void> {
    const { first, last } = origin.keyGroups;
    const isWithinKeyGroups = (part: KeyedPart): part is KeyedRocksDb =>
      part.type === 'keyed-rocksdb' && part.keyGroups.first >= first && part.keyGroups.last <= last;
    const adopted = this.#database
      ? undefined
      : origin.parts.filter(isWithinKeyGroups).find(hasCurrentLayouts);

    if (adopted) await this.#adoptFiles(adopted, origin);
    else if (!this.#database) await this.#openDatabase();
    const parts = origin.parts.filter((part) => part !== adopted);
    await readKeyed(this.#states, { ...origin, parts }, this.#options);
  }

  async open(): Promise<void> {
    if (!this.#database) await this.#openDatabase();
    for (const { name, range } of this.#states) if (range.isEmpty()) this.#byName.get(name)?.beginEmpty?.();
    for (const table of this.#timeTables) table.findTimes();
  }

  async snapshot(target: KeyedTarget): Promise<KeyedPart[]> {
    const checkpoints = this.#checkpoints;
    invariant(checkpoints, 'a checkpoint came before RocksDB was open');
    this.#cache.writeBack();
    const contents = this.#states
      .filter(({ range }) => !range.isEmpty())
      .map(({ name, layout }) => ({ name, layout }));
    if (contents.length === 0) return checkpoints.takeEmpty().then(() => []);

    const { keyGroups, maxParallelism } = target;
    const states = contents.map(({ name }) => name);
    return [
      {
        type: 'keyed-rocksdb',
        ...(await checkpoints.take(target)),
        keyGroups,
        maxParallelism,
        contents,
        states,
      },
    ];
  }

  committed(checkpointId: number): void {
    this.#shared.committed(checkpointId);
  }

  async close(): Promise<void> {
    while (this.pause) await this.pause;
    try {
      this.#database?.close();
    } finally {
      await this.#folder?.remove();
    }
  }

  /**
   * Uses the snapshot's files unchanged as this backend's database, and deletes the states that are not kept.
   */
  async #adoptFiles(part: KeyedRocksDb, origin: KeyedOrigin): Promise<void> {
    const database = await this.#openDatabase((path) => downloadFiles(path, part.files, origin));
    if (origin.isOwn) this.#shared.startFrom(part.files);
    for (const { name } of part.contents) {
      const isKept = part.states.includes(name) && this.#states.some((state) => state.name === name);
      if (!isKept) await visitRows(database, name, origin.signal, ({ key }) => database.remove(key));
    }
  }

  async #openDatabase(fill?: (path: string) => Promise<void>): Promise<Database> {
    this.#folder = await createWorkingFolder(this.#options.folderPrefix);
    const path = join(this.#folder.path, 'db');
    await fill?.(path);
    this.#database = await Database.open(path, this.#options, 'write');
    this.#checkpoints = new Checkpoints(this.#database, this.#folder.path, this.#shared);
    return this.#database;
  }

  #declare(name: string, layout: RowLayout): DeclaredState {
    const range = new RowRange(() => this.#openedDatabase(), toPart(name));
    const restore: DeclaredState['restore'] = (key, namespace, value) => {
      const [parts, rowValue] = toRow([key, namespace], value, layout);
      range.put(range.prefix + parts, rowValue);
    };

    const state = { name, layout, range, cache: this.#cache, restore };
    this.#states.push(state);
    return state;
  }

  #named<State extends NamedState>(name: string, state: State): State {
    this.#byName.set(name, state);
    return state;
  }

  #openedDatabase(): Database {
    invariant(this.#database, 'a state was used before RocksDB was open');
    return this.#database;
  }
}

/**
 * A database with the unsorted layout `key-entry` cannot be adopted. Its rows are copied one by one, which
 * sorts them.
 */
function hasCurrentLayouts({ contents }: KeyedRocksDb): boolean {
  return contents.every(({ layout }) => layout !== 'key-entry');
}
