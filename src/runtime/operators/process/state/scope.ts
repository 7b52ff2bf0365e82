import type { StoredKey } from '../../../../graph/keys.js';
import type { LateUse } from '../../late-use.js';

/** The scope tracks which handler is running, and for which key. */
export class Scope {
  /**
   * `invocation` rises with each call of a handler, so that a state knows whether it was read in the current
   * call.
   */
  invocation = 0;
  isBroadcastSide = false;
  /** Whether the step is calling the user's code. If not, user code that runs is in a callback of its own. */
  isInCall = true;
  #key: StoredKey | undefined;
  readonly #lateUse: LateUse | undefined;

  constructor(lateUse?: LateUse) {
    this.#lateUse = lateUse;
  }

  /** A dry run only finds out what a step declares, and handles no record. */
  get isDryRun(): boolean {
    return this.#lateUse === undefined;
  }

  get hasKey(): boolean {
    return this.#key !== undefined;
  }

  get key(): StoredKey {
    if (this.#key !== undefined) return this.#key;
    if (this.isBroadcastSide) {
      throw new Error('There is no key here. In onBroadcast, reach keyed state through ctx.forEachKey().');
    }
    const problem =
      'There is no key here. Use the key, keyed state and timers in the handler of a record or a timer';
    if (this.isInCall || !this.#lateUse) throw new Error(`${problem}.`);
    throw this.#lateUse.fail(`${problem}, before it returns.`);
  }

  enter(key: StoredKey | undefined): void {
    this.#key = key;
    this.invocation++;
  }

  /** Clears the key, so that a callback that the user left running cannot reach another key's state. */
  leave(): void {
    this.#key = undefined;
    this.isBroadcastSide = false;
  }
}
