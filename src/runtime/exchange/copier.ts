import { codecOf } from '../../api/codecs.js';
import { copierForShapeOf, type ShapeCopier } from './shape-copier.js';
import { DEPTH_MAX, FIELD_BYTES, objectKindOf } from './values.js';

/** After this many objects that its shape copier did not take, a Copier makes one for the record at hand. */
const MISSES_BEFORE_NEW_SHAPE = 256;

/** Makes deep copies, many times faster than `structuredClone`, and weighs them on the way. */
export class Copier {
  /** Roughly, of the last value. */
  bytes = 0;
  /** False if the last value held something that could not be copied, and was passed on as it is. */
  portable = true;
  #tooDeep = false;
  #shapeCopier: ShapeCopier | undefined;
  #missesLeft = MISSES_BEFORE_NEW_SHAPE;
  #patience = MISSES_BEFORE_NEW_SHAPE;

  copy<T>(value: T): T {
    this.portable = true;
    if (typeof value !== 'object' || value === null) {
      this.bytes = 0;
      return this.#copyAny(value, 0) as T;
    }
    return (this.#shapeCopier?.(value, this) as T | undefined) ?? this.#copyNested(value);
  }

  #copyNested<T extends object>(value: T): T {
    if (--this.#missesLeft === 0) {
      // Ever more patient, so that a stream of mixed shapes does not keep compiling.
      this.#missesLeft = this.#patience *= 2;
      if (value.constructor === Object) this.#shapeCopier = copierForShapeOf(value) ?? this.#shapeCopier;
    }
    this.bytes = 0;
    this.#tooDeep = false;
    const copy = this.#copyAny(value, 0) as T;
    return this.#tooDeep ? value : copy;
  }

  #copyAny(value: unknown, depth: number): unknown {
    if (typeof value === 'string') {
      this.bytes += FIELD_BYTES + value.length;
      return value;
    }
    this.bytes += FIELD_BYTES;
    if (typeof value === 'object') return value === null ? null : this.#copyObject(value, depth + 1);
    if (typeof value === 'function' || typeof value === 'symbol') this.portable = false;
    return value;
  }

  #copyObject(value: object, depth: number): unknown {
    // Giving up for good keeps a cycle with several branches from taking for ever.
    if (depth > DEPTH_MAX || this.#tooDeep) {
      this.#tooDeep = true;
      this.portable = false;
      return value;
    }
    if (value.constructor === Object) return this.#copyFields(value, depth);
    return this.#copyCollection(value, depth);
  }

  #copyFields(value: object, depth: number): object {
    const copy: Record<string, unknown> = { ...value };
    for (const name in copy) {
      const field = copy[name];
      this.bytes += name.length;
      if (typeof field === 'number') this.bytes += FIELD_BYTES;
      else if (typeof field === 'string') this.bytes += FIELD_BYTES + field.length;
      else copy[name] = this.#copyAny(field, depth);
    }
    return copy;
  }

  #copyCollection(value: object, depth: number): unknown {
    switch (objectKindOf(value)) {
      case 'object':
        return this.#copyFields(value, depth);
      case 'array':
        return this.#copyItems(value as unknown[], depth);
      case 'set':
        return new Set(this.#copyItems([...(value as Set<unknown>)], depth));
      case 'map': {
        const copy = new Map<unknown, unknown>();
        for (const [key, item] of value as Map<unknown, unknown>) {
          copy.set(this.#copyAny(key, depth), this.#copyAny(item, depth));
        }
        return copy;
      }
      case 'date':
        return new Date((value as Date).getTime());
      case 'binary':
        this.bytes += (value as Uint8Array).byteLength;
        // A Buffer's own slice() shares its memory.
        return Uint8Array.prototype.slice.call(value as Uint8Array);
      case 'instance':
        return this.#copyInstance(value, depth);
      case undefined:
        // Database drivers and parsers give rows without a prototype. Every edge makes them plain alike.
        if (Object.getPrototypeOf(value) === null) return this.#copyFields(value, depth);
        this.portable = false;
        return value;
    }
  }

  #copyInstance(instance: object, depth: number): unknown {
    const codec = codecOf(instance);
    const plain = this.#copyAny(codec?.encode(instance), depth);
    return this.#tooDeep ? instance : codec?.decode(plain);
  }

  #copyItems(items: readonly unknown[], depth: number): unknown[] {
    const copy = items.slice();
    for (let index = 0; index < copy.length; index++) copy[index] = this.#copyAny(copy[index], depth);
    return copy;
  }
}

const copier = new Copier();

/** A copy that later changes to the original do not reach. Instances of classes without a codec are shared. */
export function detach<T>(value: T): T {
  return typeof value === 'object' ? copier.copy(value) : value;
}
