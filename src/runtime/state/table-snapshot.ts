import type { StoredKey } from '../../graph/keys.js';
import type { Peekable } from './peek.js';

/** Up to 65,536 of a state's entries as they were at a checkpoint. They stay so while the task goes on. */
export interface TableSnapshot {
  /** An undefined key is a gap. */
  readonly keys: readonly (StoredKey | undefined)[];
  readonly values: readonly unknown[];
  /** A window's start, a timer's time or an entry's own key: one for all entries, or one each. */
  readonly namespaces?: number | readonly (StoredKey | undefined)[];
  release?(): void;
}

/** What a restore needs of a state, on any backend. */
export interface RestorableState {
  readonly name: string;
  restore(key: StoredKey, namespace: StoredKey | undefined, value: unknown): void;
}

/** What a snapshot needs of a state on the heap. */
export interface KeyedState extends RestorableState, Peekable {
  /** The synchronous part of a checkpoint, so it copies references and never values. */
  cut(): TableSnapshot[];
}
