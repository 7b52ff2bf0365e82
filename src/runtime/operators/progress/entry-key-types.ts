// A map finds an entry by its key's value and type, as a step finds its state. If an edit changes the type,
// the map's entries start from nothing. Unlike a step's keys, those of a map often mix types, so this only warns.
import { keyTypeCodeOf, keyTypeOf, toUserKey, type StoredKey } from '../../../graph/keys.js';
import type { SavedKeyTypes } from '../../../storage/snapshot/progress.js';
import { show } from '../../../support/record-text.js';
import { TYPES_MAX } from './key-types.js';

export interface RunningCode {
  readonly codeDigest: string;
  readonly warn: (message: string) => void;
}

/**
 * Records the key types that one map state or broadcast state is used with, and compares them after an
 * upgrade.
 */
export class EntryKeyTypes {
  readonly #stateName: string;
  readonly #code: RunningCode;
  readonly #types = new Set<string>();
  #restored: SavedKeyTypes | undefined;
  /** The upgraded code has yet to use these restored types. Their entries may have become unreachable. */
  readonly #unusedTypes = new Set<string>();
  readonly #seenCodes = new Set<number>();
  #lastCode = Number.NaN;

  constructor(stateName: string, code: RunningCode) {
    this.#stateName = stateName;
    this.#code = code;
  }

  get saved(): SavedKeyTypes | undefined {
    if (this.#types.size === 0) return undefined;
    // The comparison continues after a restart that comes before it has ended.
    const pending = this.#unusedTypes.size > 0 ? this.#restored : undefined;
    return { types: [...this.#types], codeDigests: pending?.codeDigests ?? [this.#code.codeDigest] };
  }

  restore(saved: SavedKeyTypes, hasEntries: boolean): void {
    this.#restored = saved;
    for (const type of saved.types) this.#types.add(type);
    if (!hasEntries || saved.codeDigests.includes(this.#code.codeDigest)) return;
    for (const type of saved.types) this.#unusedTypes.add(type);
  }

  /** Returns whether the key's type has been checked already. This is all that most reads and writes cost. */
  hasSeen(key: StoredKey): boolean {
    const code = keyTypeCodeOf(key);
    if (code === this.#lastCode) return true;
    if (!this.#seenCodes.has(code)) return this.#types.size >= TYPES_MAX;
    this.#lastCode = code;
    return true;
  }

  /** The types of an older snapshot come from a sample, so a key that has an entry overrules them. */
  check(key: StoredKey, hasEntry: boolean): void {
    const type = keyTypeOf(key);
    this.#seenCodes.add(keyTypeCodeOf(key));
    this.#unusedTypes.delete(type);
    if (!this.#types.has(type) && !hasEntry && this.#unusedTypes.size > 0) this.#warnOf(key);
    this.#types.add(type);
  }

  #warnOf(key: StoredKey): void {
    this.#code.warn(
      `The state "${this.#stateName}" is used with the key ${show(toUserKey(key))} of the type ${keyTypeOf(key)}, ` +
        `but its restored entries have keys of the type ${[...this.#unusedTypes].join(' or ')}, so this key finds ` +
        'none of them. Undo the change to its keys, or move each entry to its new key.',
    );
    this.#unusedTypes.clear();
  }
}
