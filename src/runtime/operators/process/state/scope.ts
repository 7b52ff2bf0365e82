import type { StoredKey } from '../../../../graph/keys.js';

/** Which handler is running, and for which key. */
export class Scope {
  /** Rises with each call of a handler, so that a state knows whether it was read in this one. */
  turn = 0;
  isBroadcastSide = false;
  #key: StoredKey | undefined;

  get hasKey(): boolean {
    return this.#key !== undefined;
  }

  get key(): StoredKey {
    if (this.#key !== undefined) return this.#key;
    throw new Error(
      this.isBroadcastSide
        ? 'There is no key here. In onBroadcast, reach keyed state through ctx.forEachKey().'
        : 'There is no key here. Use the key, keyed state and timers in the handler of a record or a timer.',
    );
  }

  enter(key: StoredKey | undefined): void {
    this.#key = key;
    this.turn++;
  }

  /** A callback that the user left running must not reach some other key's state. */
  leave(): void {
    this.#key = undefined;
    this.isBroadcastSide = false;
  }
}
