// Snapshots are laid out by key group, so the group of a key must never change.
import type { StoredKey } from './keys.js';

/** A range includes both `first` and `last`. */
export interface KeyGroupRange {
  readonly first: number;
  readonly last: number;
}

export function keyGroupOf(key: StoredKey, maxParallelism: number): number {
  const isInt32 = typeof key === 'number' && (key | 0) === key;
  const hash = isInt32 ? key : hashText(typeof key === 'string' ? key : String(key));
  const spread = avalanche(hash) >>> 1;
  // The mask gives the same result as the remainder, without a division.
  const isPowerOfTwo = (maxParallelism & (maxParallelism - 1)) === 0;
  return isPowerOfTwo ? spread & (maxParallelism - 1) : spread % maxParallelism;
}

export function subtaskOf(keyGroup: number, maxParallelism: number, parallelism: number): number {
  return Math.floor((keyGroup * parallelism) / maxParallelism);
}

export function keyGroupRange(maxParallelism: number, parallelism: number, subtask: number): KeyGroupRange {
  return {
    first: Math.ceil((subtask * maxParallelism) / parallelism),
    last: Math.ceil(((subtask + 1) * maxParallelism) / parallelism) - 1,
  };
}

/** Returns the FNV-1a hash of the text's UTF-16 code units. */
function hashText(text: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let index = 0; index < text.length; index++) {
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  }
  return hash;
}

/** Applies MurmurHash3's finaliser, which spreads keys that differ in few bits. */
function avalanche(hash: number): number {
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}
