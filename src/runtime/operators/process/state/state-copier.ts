import { describeValue } from '../../../../api/checks.js';
import { invalidStateValue } from '../../../state/invalid-value.js';
import { Copier } from '../../../values/copier.js';

/**
 * A `StateCopier` validates and copies the values that are written to one state, so that no object is ever
 * shared.
 */
export class StateCopier {
  readonly #stateName: string;
  readonly #copier = new Copier();

  constructor(stateName: string) {
    this.#stateName = stateName;
  }

  /** `bytes` is the approximate size of the last copy. */
  get bytes(): number {
    return this.#copier.bytes;
  }

  copy(value: unknown): unknown {
    const copy = this.#copier.copy(value);
    if (this.#copier.portable) return copy;
    throw invalidStateValue(value, this.#stateName);
  }

  copyElement(element: unknown): unknown {
    if (element !== undefined) return this.copy(element);
    throw new TypeError(`The list "${this.#stateName}" cannot hold undefined. Use null.`);
  }

  copyElements(elements: Iterable<unknown>): unknown[] {
    if (typeof elements === 'object' && elements !== null && Symbol.iterator in elements) {
      return Array.from(elements, (element) => this.copyElement(element));
    }
    throw new TypeError(
      `set() of the list "${this.#stateName}" takes an array, not ${describeValue(elements)}.`,
    );
  }
}
