// A peek reads one key's state from outside its step, for a live query. It changes nothing, so it may run
// whenever the step has yielded, even while the step waits for credit or for a snapshot.
import type { StoredKey } from '../../graph/keys.js';

export interface Peeked {
  /** The namespace is a window's start, a timer's time or an entry's own key. */
  readonly namespace?: StoredKey;
  /** The value may be the stored object itself, so read it at once and do not change it. */
  readonly value?: unknown;
}

/**
 * Timers and windows are organised by time, so finding those of one key takes a search. A peek yields
 * undefined wherever it found nothing, and only at those points may the step run before the reader continues.
 */
export type Peek = Iterable<Peeked | undefined>;

export interface Peekable {
  /** Returns the key's state. It may stop after `limit` of the key's entries. */
  peek(key: StoredKey, limit: number): Peek;
}

export function peeked(value: unknown, namespace?: StoredKey): Peeked | undefined {
  return value === undefined ? undefined : { namespace, value };
}
