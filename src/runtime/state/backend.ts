// A state backend keeps a step's keyed state. Steps use only these interfaces, so a job computes the same
// result on every backend.
//
// A value that `get`, `entries` or `drain` returned, or that was passed to `set`, is the stored object
// itself. It may be changed in place until the step next yields, and must be fetched again after that.
import type { KeyGroupRange } from '../../graph/key-groups.js';
import type { StoredKey } from '../../graph/keys.js';
import type { StateOwner } from '../../storage/layout.js';
import type { FileLocator } from '../../storage/snapshot/locate.js';
import type { KeyedPart } from '../../storage/snapshot/model.js';
import type { ObjectStore } from '../../storage/stores/object-store.js';
import type { ThreadClock } from '../../support/thread-clock.js';
import type { Peek } from './peek.js';

/** A table holds one value for each key. A value is never undefined. */
export interface Table {
  get(key: StoredKey): unknown;
  set(key: StoredKey, value: unknown): void;
  delete(key: StoredKey): void;
  /**
   * Returns the keys in no particular order. The iterable may be kept across yields and writes: a key that
   * exists throughout comes exactly once, and one that is added or deleted meanwhile may or may not come.
   */
  keys(): Iterable<StoredKey>;
}

/** A range selects some of one key's entries. Both bounds are optional, and inclusive by default. */
export interface EntryRange {
  /** `from` is the lower bound, even in reverse. */
  readonly from?: StoredKey | undefined;
  readonly to?: StoredKey | undefined;
  readonly excludeFrom?: boolean | undefined;
  readonly excludeTo?: boolean | undefined;
  readonly reverse?: boolean | undefined;
  /** A read returns at most this many entries, and costs only as much as those. */
  readonly limit?: number | undefined;
}

/** An entry table holds any number of entries for each key, which are read and written one by one. */
export interface EntryTable {
  get(key: StoredKey, entry: StoredKey): unknown;
  set(key: StoredKey, entry: StoredKey, value: unknown): void;
  delete(key: StoredKey, entry: StoredKey): void;
  /** Returns the entries in the order of `compareStoredKeys`. */
  entries(key: StoredKey, range?: EntryRange): [entry: StoredKey, value: unknown][];
  isEmpty(key: StoredKey): boolean;
  clear(key: StoredKey): void;
  /** Returns the keys, under the same rules as `Table.keys`. */
  keys(): Iterable<StoredKey>;
}

/**
 * A time table holds a table for each point in time, such as a window's start. All keys of one time end
 * together, so they need no timers.
 */
export interface TimeTable {
  /** Returns the time's table, and creates it if necessary. The table is valid until its time is drained. */
  at(time: number): Table;
  has(time: number): boolean;
  /** Returns the times that have a table, in no particular order. */
  times(): number[];
  earliest(): number | undefined;
  /**
   * Removes the time's table and returns its entries. The caller must read them all, and may yield meanwhile.
   */
  drain(time: number): Iterable<[key: StoredKey, value: unknown]>;
}

/** A timer store holds at most one timer for each key and time. */
export interface TimerStore {
  add(key: StoredKey, time: number): void;
  remove(key: StoredKey, time: number): void;
  earliest(): number | undefined;
  /**
   * Removes and returns the timers up to `limit`, earliest first, including those that are added meanwhile.
   */
  takeDue(limit: number): Iterable<{ key: StoredKey; time: number }>;
}

/** A step declares each state once, under a unique name, before the restore. */
export interface KeyedStates {
  table(name: string): Table;
  entryTable(name: string): EntryTable;
  timeTable(name: string): TimeTable;
  timers(name: string): TimerStore;
}

/** A keyed backend holds the keyed state of one step in one subtask. */
export interface KeyedBackend extends KeyedStates {
  /** `pause` is set during a snapshot's synchronous part, while the step must not run. It never rejects. */
  readonly pause?: Promise<void> | undefined;
  /** Hints that the step is about to process records with these keys. The hint changes no result. */
  prefetch(keys: readonly StoredKey[]): void;
  /** Lets the backend evict cached values. It is called whenever the step yields, and so holds no value. */
  trim(): void;
  /** Calls `Peekable.peek` on the state of that name. The result is empty if there is no such state. */
  peek(state: string, key: StoredKey, limit: number): Peek;
  restore(origin: KeyedOrigin): Promise<void>;
  /** Opens the backend, after any restores and before the first read or write. */
  open(): Promise<void>;
  /** Captures the state before it returns, and uploads it in the background. Empty state produces no part. */
  snapshot(target: KeyedTarget): Promise<KeyedPart[]>;
  /** Tells the backend that the checkpoint is complete, so that later ones may build on it. */
  committed(checkpointId: number): void;
  close(): void | Promise<void>;
}

export interface KeyedOrigin {
  readonly locate: FileLocator;
  readonly parts: readonly KeyedPart[];
  readonly keyGroups: KeyGroupRange;
  /**
   * Whether the snapshot is a checkpoint in this job's own log, which keeps shared files for as long as they
   * are used.
   */
  readonly isOwn: boolean;
  readonly signal: AbortSignal;
}

export interface KeyedTarget extends StateOwner {
  readonly clock: ThreadClock;
  readonly store: ObjectStore;
  readonly checkpointId: number;
  readonly keyGroups: KeyGroupRange;
  readonly maxParallelism: number;
  readonly signal: AbortSignal;
}
