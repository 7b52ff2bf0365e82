import type { StoredKey } from '../../graph/keys.js';

/** A state's entries as they were at a checkpoint. They stay so while the task goes on. */
export interface Cut {
  /** An undefined key is a gap. */
  readonly keys: readonly (StoredKey | undefined)[];
  readonly values: readonly unknown[];
  /** A window's start or a timer's time: one for all entries, or one each. */
  readonly namespaces?: number | readonly number[];
  release?(): void;
}

/** What the snapshot code needs of any keyed state. */
export interface KeyedState {
  readonly name: string;
  /** The synchronous part of a checkpoint, so it copies references and never values. */
  cut(): Cut[];
  restore(key: StoredKey, namespace: number | undefined, value: unknown): void;
}
