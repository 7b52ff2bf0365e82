import { FIELD_BYTES, UNCHECKED_BYTES_MAX } from '../../support/shared-references.js';
import { Copier } from '../values/copier.js';
import { DEPTH_MAX, RECORD_BYTES_MAX, unportable } from '../values/values.js';

/**
 * Weighs the record that is crossing an edge, and copies what generated code does not handle. A walk that meets
 * a problem only makes the weight infinite. `copyWhole` then decides, so that errors come from one place.
 */
export class Scale {
  /** `weight` is the estimated size of the current record so far. */
  weight = 0;
  readonly #copier = new Copier();

  /** Whether the walk of the current record has been given up, so that the record needs `copyWhole`. */
  get hasGivenUp(): boolean {
    return this.weight > UNCHECKED_BYTES_MAX;
  }

  /** Returns whether the walk may enter an object that lies within `depth` others. */
  mayEnter(depth: number): boolean {
    if (depth >= DEPTH_MAX) this.weight = Infinity;
    return !this.hasGivenUp;
  }

  /** Copies a value that lies within `depth` objects. The caller counts the fixed bytes of every field. */
  copyField(value: unknown, depth: number): unknown {
    if (typeof value === 'object' && value !== null && !this.mayEnter(depth)) return value;
    const copier = this.#copier;
    const copy = copier.copy(value, depth);
    this.weight += copier.portable ? copier.bytes - FIELD_BYTES : Infinity;
    return copy;
  }

  /** Copies and weighs a record, and throws if it cannot cross an edge. */
  copyWhole(record: unknown): unknown {
    const copier = this.#copier;
    const copy = copier.copy(record);
    const { portable, bytes } = copier;
    if (!portable) throw unportable(record, 'A record cannot be sent to the next step');
    if (bytes > RECORD_BYTES_MAX)
      throw new RangeError(
        `A record has about ${bytes} bytes. The limit is ${RECORD_BYTES_MAX}: split it up.`,
      );
    this.weight = bytes;
    return copy;
  }
}
