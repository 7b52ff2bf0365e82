import { FIELD_BYTES, UNCHECKED_BYTES_MAX } from '../../support/shared-references.js';
import { excessOf, isMatch, objectKindOf, plainFormOf } from './kinds.js';
import { DEPTH_MAX } from './values.js';

/** msgpackr renames the first of these fields, and takes the others for the methods of that name. */
const RESERVED_NAMES = new Set(['__proto__', 'constructor', 'toJSON', 'hasOwnProperty']);

/**
 * Checks and weighs values without copying them. Its findings accumulate over all the values that it is
 * given.
 */
export class Inspector {
  /** `bytes` is the estimated size of the values. */
  bytes = 0;
  /** Whether MessagePack restores everything exactly. It does not for -0 or half a surrogate pair. */
  fitsMessagePack = true;
  holdsInstances = false;
  #bytesMax = 0;

  /** Returns whether the value is portable. */
  accepts(value: unknown, depthLeft: number = DEPTH_MAX): boolean {
    const bytesBefore = this.bytes;
    this.#bytesMax = bytesBefore + UNCHECKED_BYTES_MAX;
    if (this.#accepts(value, depthLeft)) return true;

    // The first walk ends early, because shared objects can make the walk of a small value endless.
    if (this.bytes <= this.#bytesMax || excessOf(value)) return false;
    this.bytes = bytesBefore;
    this.#bytesMax = Infinity;
    return this.#accepts(value, depthLeft);
  }

  #accepts(value: unknown, depthLeft: number): boolean {
    this.bytes += FIELD_BYTES;
    if (typeof value === 'number') {
      if (value === 0 && Object.is(value, -0)) this.fitsMessagePack = false;
      return true;
    }
    if (typeof value === 'string') {
      this.bytes += value.length;
      if (!value.isWellFormed()) this.fitsMessagePack = false;
      return true;
    }
    if (typeof value === 'object') {
      return value === null || (depthLeft > 0 && this.#acceptsObject(value, depthLeft - 1));
    }
    if (typeof value === 'bigint' && BigInt.asIntN(64, value) !== value) this.fitsMessagePack = false;
    return typeof value !== 'function' && typeof value !== 'symbol';
  }

  #acceptsObject(value: object, depthLeft: number): boolean {
    if (this.bytes > this.#bytesMax) return false;
    switch (objectKindOf(value)) {
      case 'object':
        return this.#acceptsFields(value as Record<string, unknown>, depthLeft);
      case 'array':
        if (isMatch(value as unknown[])) this.fitsMessagePack = false;
        return this.#acceptsAll(value as unknown[], depthLeft);
      case 'set':
        return this.#acceptsAll(value as Iterable<unknown>, depthLeft);
      case 'map': {
        const map = value as Map<unknown, unknown>;
        return this.#acceptsAll(map.keys(), depthLeft) && this.#acceptsAll(map.values(), depthLeft);
      }
      case 'date': {
        const time = (value as Date).getTime();
        if (!(time >= 0 && time < 2 ** 32 * 1000)) this.fitsMessagePack = false;
        return true;
      }
      case 'binary':
        this.bytes += (value as Uint8Array).byteLength;
        if (!Buffer.isBuffer(value)) this.fitsMessagePack = false;
        return true;
      case 'instance':
        this.holdsInstances = true;
        return this.#accepts(plainFormOf(value), depthLeft);
      case undefined:
        return false;
    }
  }

  #acceptsFields(value: Record<string, unknown>, depthLeft: number): boolean {
    for (const name in value) {
      this.bytes += name.length;
      if (RESERVED_NAMES.has(name) || !name.isWellFormed()) this.fitsMessagePack = false;
      if (!this.#accepts(value[name], depthLeft)) return false;
    }
    return true;
  }

  #acceptsAll(items: Iterable<unknown>, depthLeft: number): boolean {
    for (const item of items) if (!this.#accepts(item, depthLeft)) return false;
    return true;
  }
}
