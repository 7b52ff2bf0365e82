// Copying or encoding a value repeats an object for each reference to it, so 40 objects that each refer twice
// to the next become a trillion. Code that walks a large value calls `findExcess` to see whether it should
// continue.
import type { FieldPath } from './field-changes.js';

/** The estimated size of a number, and the estimated overhead of any other value. */
export const FIELD_BYTES = 8;
/** A walk does not check a value that is smaller than this, so ordinary records pay nothing. */
export const UNCHECKED_BYTES_MAX = 4 * 2 ** 20;
/** No walk of a value goes deeper than this. */
export const WALK_DEPTH_MAX = 1_000;

const REPEATED_BYTES_MAX = 64 * 2 ** 20;
/** Smaller objects are measured again at each reference, which keeps the table of sizes small. */
const REMEMBERED_BYTES_MIN = 256;

/** This text continues a sentence whose subject is the field. */
export const REPEATS_PROBLEM =
  'refers to the same objects so often that a copy for each reference would add more than ' +
  `the limit of ${REPEATED_BYTES_MAX / 2 ** 20} MiB`;
export const REPEATS_ADVICE = 'Keep each shared object once, and refer to it by an id.';

/** Returns what the walk visits in an object's place, which is usually the object itself. */
export type ContentOf = (value: object) => unknown;

export interface Excess {
  readonly kind: 'repeats' | 'depth';
  /** The outermost field in which the limit is exceeded. */
  readonly path: FieldPath;
}

/**
 * Finds too many repeats or too much depth. It takes time in proportion to the value's size in memory,
 * however often its objects are referred to.
 */
export function findExcess(value: unknown, contentOf: ContentOf): Excess | undefined {
  const estimator = new SizeEstimator(contentOf);
  estimator.sizeOf(value, 0);
  return estimator.excess;
}

/** Checks only for repeats, for a format that reads objects as they are and limits their depth itself. */
export function hasTooManyRepeats(value: unknown): boolean {
  return typeof value === 'object' && findExcess(value, (object) => object)?.kind === 'repeats';
}

class SizeEstimator {
  excess: Excess | undefined;
  readonly #contentOf: ContentOf;
  readonly #sizes = new Map<object, number>();
  #repeatedBytes = 0;
  #path: FieldPath = [];

  constructor(contentOf: ContentOf) {
    this.#contentOf = contentOf;
  }

  sizeOf(value: unknown, depth: number): number {
    if (typeof value === 'string') return FIELD_BYTES + value.length;
    if (typeof value !== 'object' || value === null || this.excess) return FIELD_BYTES;
    if (depth > WALK_DEPTH_MAX) {
      this.excess = { kind: 'depth', path: this.#path };
      return FIELD_BYTES;
    }

    const known = this.#sizes.get(value);
    if (known !== undefined) {
      this.#repeatedBytes += known;
      if (this.#repeatedBytes > REPEATED_BYTES_MAX) this.excess = { kind: 'repeats', path: this.#path };
      return known;
    }
    const content = this.#contentOf(value);
    const size = content === value ? this.#sizeOfParts(value, depth) : this.sizeOf(content, depth + 1);
    if (size >= REMEMBERED_BYTES_MIN) this.#sizes.set(value, size);
    return size;
  }

  #sizeOfParts(value: object, depth: number): number {
    let size = FIELD_BYTES;
    if (ArrayBuffer.isView(value)) return size + value.byteLength;
    if (Array.isArray(value) || value instanceof Set) {
      for (const item of value) size += this.sizeOf(item, depth + 1);
    } else if (value instanceof Map) {
      for (const [key, item] of value) size += this.sizeOf(key, depth + 1) + this.sizeOf(item, depth + 1);
    } else {
      for (const name in value) {
        if (depth === 0) this.#path = [name];
        size += name.length + this.sizeOf((value as Record<string, unknown>)[name], depth + 1);
      }
    }
    return size;
  }
}
