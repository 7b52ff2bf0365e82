// Keyed state is found by the key's value and type, so 7, "7" and [7] are three keys. If an edit changes the
// type, every key starts from nothing. A key function's type is known only once it has returned a key.
import { keyTypeCodeOf, keyTypeOf, toUserKey, type StoredKey } from '../../../graph/keys.js';
import type { PlannedStep } from '../../../graph/plan.js';
import type { SavedKeyTypes } from '../../../storage/snapshot/progress.js';
import { StateError } from '../../../support/errors.js';
import { show } from '../../../support/record-text.js';

/** Tuples of many lengths could give types without end. A step that has this many is not checked further. */
export const TYPES_MAX = 16;

/** Records the types of a step's keys, and compares them with those of its restored state. */
export class KeyTypes {
  readonly #codeDigest: string;
  readonly #warn: (message: string) => void;
  readonly #types = new Set<string>();
  #restored: SavedKeyTypes | undefined;
  /** Whether the running code is known to produce keys of the state's types, on either input. */
  #isConfirmed = true;
  /** These inputs have yet to produce a key of the state's types. `true` stands for the second input. */
  readonly #unconfirmedInputs = new Set<boolean>();
  /** A fallback, as in `user ?? 'unknown'`, may have a type of its own, so it says nothing of the other keys. */
  readonly #fallbacks: ReadonlySet<string>;
  readonly #seenCodes = new Set<number>();
  #lastCode = Number.NaN;

  constructor({ inputs }: PlannedStep, codeDigest: string, warn: (message: string) => void) {
    this.#fallbacks = new Set(
      inputs.flatMap(({ partitioning }) =>
        partitioning.kind === 'key' ? (partitioning.fallbacks ?? []) : [],
      ),
    );
    this.#codeDigest = codeDigest;
    this.#warn = warn;
  }

  get saved(): SavedKeyTypes | undefined {
    if (!this.#isConfirmed) return this.#restored;
    if (this.#types.size === 0 && !this.#restored) return undefined;
    return { types: [...this.#types], codeDigests: [this.#codeDigest] };
  }

  restore(saved: SavedKeyTypes): void {
    this.#restored = saved;
    for (const type of saved.types) this.#types.add(type);
    const isComparable = saved.types.length > 0 && saved.types.length < TYPES_MAX;
    this.#isConfirmed = !isComparable || saved.codeDigests.includes(this.#codeDigest);
    if (!this.#isConfirmed) this.#unconfirmedInputs.add(false).add(true);
  }

  /** Throws if other code has saved the state, and none of an input's first keys has a type of that state's. */
  check(keys: readonly StoredKey[], isSecond: boolean): void {
    if (this.#unconfirmedInputs.has(isSecond)) this.#confirm(keys, isSecond);
    for (let index = 0; index < keys.length; index++) {
      const key = keys[index] as StoredKey;
      const code = keyTypeCodeOf(key);
      if (code !== this.#lastCode && !this.#seenCodes.has(code)) this.#addType(code, key);
      this.#lastCode = code;
    }
  }

  #confirm(keys: readonly StoredKey[], isSecond: boolean): void {
    const significant = keys.filter((key) => !this.#fallbacks.has(String(key)));
    const [first] = significant;
    if (first === undefined) return;
    if (significant.some((key) => this.#restored?.types.includes(keyTypeOf(key)))) {
      this.#isConfirmed = true;
      this.#unconfirmedInputs.delete(isSecond);
      return;
    }
    throw new StateError(
      `${this.#describeMismatch(first)} Undo the change to keyBy(). If the new keys are meant, set restore.dropState ` +
        'to true with a new restore.nonce. The old keys then keep their state, unless the step gets a new uid too.',
    );
  }

  #addType(code: number, key: StoredKey): void {
    if (this.#types.size >= TYPES_MAX) return;
    this.#seenCodes.add(code);
    const type = keyTypeOf(key);
    if (this.#types.has(type)) return;
    if (this.#restored?.types.length)
      this.#warn(`${this.#describeMismatch(key)} Check keyBy() and the input.`);
    this.#types.add(type);
  }

  #describeMismatch(key: StoredKey): string {
    return (
      `The key ${show(toUserKey(key))} has the type ${keyTypeOf(key)}, but the restored state has keys of the ` +
      `type ${(this.#restored?.types ?? []).join(' or ')}, so this key would find none of it.`
    );
  }
}
