// Converts between keys and the text that people type for them.
import { toStoredKey, toUserKey, type StoredKey } from '../../../graph/keys.js';
import { InputError, messageOf } from '../../../support/errors.js';

const BIGINT = /^-?\d+n$/;
const DIGITS = /^-?\d+$/;

export function parseKey(text: string): StoredKey {
  try {
    return toStoredKey(BIGINT.test(text) ? BigInt(text.slice(0, -1)) : jsonOrText(text));
  } catch (error) {
    throw new InputError(`key: ${messageOf(error)}`);
  }
}

/** Formats a key so that `parseKey` can read it. */
export function keyText(key: StoredKey): string {
  if (typeof key === 'bigint') return `${key}n`;
  return JSON.stringify(toUserKey(key), (_name, part: unknown) =>
    typeof part === 'bigint' ? { $bigint: String(part) } : part,
  );
}

/** A bigint within a tuple is written as `streamjob state` writes it. */
function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text, (_name, part: { $bigint?: unknown } | null) =>
      typeof part?.$bigint === 'string' && DIGITS.test(part.$bigint) ? BigInt(part.$bigint) : part,
    );
  } catch {
    return text;
  }
}
