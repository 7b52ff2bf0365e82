import { describeValue } from '../../api/checks.js';
import type { Key } from '../../api/process.js';

const KEY_LENGTH_MAX = 64 * 1024;

export function checkedKey(key: unknown): Key {
  // -0 is the same key as 0.
  if (typeof key === 'number' && !Number.isNaN(key)) return key === 0 ? 0 : key;
  if (typeof key === 'string' && key.length <= KEY_LENGTH_MAX) return key;
  if (typeof key === 'bigint' || typeof key === 'boolean') return key;
  throw refusal(key);
}

function refusal(key: unknown): Error {
  if (typeof key === 'string') {
    return new RangeError(`keyBy gave a key of ${key.length} characters. The limit is ${KEY_LENGTH_MAX}.`);
  }
  return new TypeError(
    `keyBy gave ${describeValue(key)} as a key. Return a string, number, bigint or boolean; for several fields, join them in a string.`,
  );
}
