// These hashes are for tables in memory. They differ between threads, so they must never be stored or sent.
import { randomInt } from 'node:crypto';
import type { StoredKey } from '../../graph/keys.js';

/** The seed is random, so that nobody can construct keys that all fall into one bucket. */
export const SEED = randomInt(2 ** 30);

const double = new Float64Array(1);
const quarters = new Uint16Array(double.buffer);

/** Hashes a key. Passing the hash of another key as `start` gives the hash of the pair. */
export function hashOf(key: StoredKey, start: number = SEED): number {
  if (typeof key === 'number') return hashOfNumber(key, start);
  return hashOfText(typeof key === 'string' ? key : String(key), start);
}

export function hashOfNumber(key: number, start: number = SEED): number {
  // The addition turns -0 into 0, which is the same key.
  double[0] = key + 0;
  const low = mix(mix(start, quarters[0] as number), quarters[1] as number);
  return mix(mix(low, quarters[2] as number), quarters[3] as number);
}

export function hashOfText(text: string, start: number = SEED): number {
  let hash = start;
  for (let index = 0; index < text.length; index++) hash = mix(hash, text.charCodeAt(index));
  return hash;
}

/** A round takes only 16 bits, since a full word could cancel the one before it under any seed. */
function mix(hash: number, bits: number): number {
  const product = Math.imul(hash ^ bits, 0x85ebca6b);
  return product ^ (product >>> 15);
}
