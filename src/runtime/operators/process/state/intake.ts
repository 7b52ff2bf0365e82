import { describeValue } from '../../../../api/checks.js';
import { Copier } from '../../../values/copier.js';
import { unportable } from '../../../values/values.js';

/** Lets values into one state. Each is a checked copy, so no two places ever share an object. */
export class Intake {
  readonly #stateName: string;
  readonly #copier = new Copier();

  constructor(stateName: string) {
    this.#stateName = stateName;
  }

  /** Roughly, of the last copy. */
  get bytes(): number {
    return this.#copier.bytes;
  }

  copy(value: unknown): unknown {
    const copy = this.#copier.copy(value);
    if (this.#copier.portable) return copy;
    throw this.refusal(value);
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

  refusal(value: unknown): Error {
    return unportable(value, `A value cannot be kept in the state "${this.#stateName}"`);
  }
}
