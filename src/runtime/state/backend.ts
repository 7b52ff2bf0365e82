// Where a step keeps its keyed state. Steps are written against these interfaces alone, so a job gives
// the same answer on every backend.
//
// A value that `get`, `entries` or `drain` gave, or that `set` took, is the state itself: it may be
// changed in place until the step next yields, and must be fetched again after that.
import type { KeyGroupRange } from '../../graph/key-groups.js';
import type { StoredKey } from '../../graph/keys.js';
import type { StateOwner } from '../../storage/layout.js';
import type { FileLocator } from '../../storage/snapshot/locate.js';
import type { KeyedPart } from '../../storage/snapshot/model.js';
import type { ObjectStore } from '../../storage/stores/object-store.js';
import type { ThreadClock } from '../../support/thread-clock.js';
import type { Peek } from './peek.js';

/** A value for each key. A value is never undefined. */
export interface Table {
  get(key: StoredKey): unknown;
  set(key: StoredKey, value: unknown): void;
  delete(key: StoredKey): void;
  /**
   * In no promised order. It may be kept across yields and writes: a key that is there throughout
   * comes exactly once, and one that is added or deleted meanwhile may or may not come.
   */
  keys(): Iterable<StoredKey>;
}

/** A run of one key's entries. Both bounds are included unless they are excluded, and either may be left out. */
export interface EntryRange {
  /** The lower bound, also in reverse. */
  readonly from?: StoredKey | undefined;
  readonly to?: StoredKey | undefined;
  readonly excludeFrom?: boolean | undefined;
  readonly excludeTo?: boolean | undefined;
  readonly reverse?: boolean | undefined;
  /** A read gives no more than the first so many, and costs only those. */
  readonly limit?: number | undefined;
}

/** Any number of entries for each key, read and written one by one. */
export interface EntryTable {
  get(key: StoredKey, entry: StoredKey): unknown;
  set(key: StoredKey, entry: StoredKey, value: unknown): void;
  delete(key: StoredKey, entry: StoredKey): void;
  /** In the order of `compareStoredKeys`. */
  entries(key: StoredKey, range?: EntryRange): [entry: StoredKey, value: unknown][];
  isEmpty(key: StoredKey): boolean;
  clear(key: StoredKey): void;
  /** As `Table.keys`. */
  keys(): Iterable<StoredKey>;
}

/** A table for each point in time, such as a window's start. All its keys end together and need no timers. */
export interface TimeTable {
  /** Makes the table if there is none. It is good until its time is drained. */
  at(time: number): Table;
  has(time: number): boolean;
  /** The times that have a table, in no promised order. */
  times(): number[];
  earliest(): number | undefined;
  /** Removes the table, and gives what it held. Read it to its end, across yields if need be. */
  drain(time: number): Iterable<[key: StoredKey, value: unknown]>;
}

/** At most one timer for a key and a time. */
export interface TimerStore {
  add(key: StoredKey, time: number): void;
  remove(key: StoredKey, time: number): void;
  earliest(): number | undefined;
  /** Removes and gives the timers up to `limit`, earliest first, also those that are added meanwhile. */
  takeDue(limit: number): Iterable<{ key: StoredKey; time: number }>;
}

/** A step declares each state once, by a name of its own, before the restore. */
export interface KeyedStates {
  table(name: string): Table;
  entryTable(name: string): EntryTable;
  timeTable(name: string): TimeTable;
  timers(name: string): TimerStore;
}

/** The keyed state of one step in one subtask. */
export interface KeyedBackend extends KeyedStates {
  /** While it is set, a cut is being made lasting, and the step must not run. It never rejects. */
  readonly pause?: Promise<void> | undefined;
  /** The step is about to handle records with these keys. It changes no answer. */
  prefetch(keys: readonly StoredKey[]): void;
  /** Called whenever the step yields, and so holds no value. The backend may then let go of some. */
  trim(): void;
  /** As `Peekable.peek`, for the state of that name. It gives nothing if there is none. */
  peek(state: string, key: StoredKey, limit: number): Peek;
  restore(origin: KeyedOrigin): Promise<void>;
  /** Called after the restores, if any, and before the first read or write. */
  open(): Promise<void>;
  /** Takes its cut before it returns, and uploads in the background. Empty state gives no part. */
  snapshot(target: KeyedTarget): Promise<KeyedPart[]>;
  /** That checkpoint is complete, so later ones may build upon it. */
  committed(checkpointId: number): void;
  close(): void | Promise<void>;
}

export interface KeyedOrigin {
  readonly locate: FileLocator;
  readonly parts: readonly KeyedPart[];
  readonly keyGroups: KeyGroupRange;
  /** It is a checkpoint in this job's own log, which keeps its shared files for as long as they are used. */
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
