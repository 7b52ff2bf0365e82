import type { StoredKey } from '../../graph/keys.js';
import type { Peekable } from './peek.js';

/**
 * A table snapshot holds up to 65,536 of a state's entries as they were at a checkpoint. It stays unchanged
 * while the task continues.
 */
export interface TableSnapshot {
  /** An undefined key marks a free row. */
  readonly keys: readonly (StoredKey | undefined)[];
  readonly values: readonly unknown[];
  /**
   * A namespace is a window's start, a timer's time or an entry's own key. There is one for all entries, or
   * one for each.
   */
  readonly namespaces?: number | ArrayLike<StoredKey | undefined>;
  release?(): void;
}

/** A restore needs this much of a state, on any backend. */
export interface RestorableState {
  readonly name: string;
  restore(key: StoredKey, namespace: StoredKey | undefined, value: unknown): void;
}

/** A snapshot needs this much of a state on the heap. */
export interface HeapState extends RestorableState, Peekable {
  /** Runs the synchronous part of a snapshot, which copies references and never values. */
  snapshot(): TableSnapshot[];
}
