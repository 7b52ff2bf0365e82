import { codecOf } from '../../api/codecs.js';
import { ArrayFieldSearch } from '../../support/array-fields.js';
import { FIELD_BYTES, UNCHECKED_BYTES_MAX } from '../../support/shared-references.js';
import { excessOf, isMatch, isPlainArray, objectKindOf } from './kinds.js';
import { shapeOf, type FieldCopier, type Shape } from './shape.js';
import { DEPTH_MAX, warnOfArrayField } from './values.js';

/**
 * A Copier compiles the shape of the current object after this many objects that matched none of its shapes.
 */
const MISSES_BEFORE_NEW_SHAPE = 32;
const SHAPES_MAX = 8;

/** Makes deep copies, many times faster than `structuredClone`, and weighs them on the way. */
export class Copier implements FieldCopier {
  /** `bytes` is the estimated size of the last value. */
  bytes = 0;
  /**
   * `portable` is false if the last value held something that could not be copied, and was passed on as it
   * is.
   */
  portable = true;
  #isAborted = false;
  #bytesMax = UNCHECKED_BYTES_MAX;
  /** The most frequent shapes come first. */
  readonly #shapes: Shape[] = [];
  readonly #arrayFields = new ArrayFieldSearch();
  #missesLeft = MISSES_BEFORE_NEW_SHAPE;
  #missThreshold = MISSES_BEFORE_NEW_SHAPE;

  /** `depth` counts the objects that the value lies within. */
  copy<T>(value: T, depth = 0): T {
    this.portable = true;
    this.bytes = FIELD_BYTES;
    if (typeof value === 'number') return value;
    this.#isAborted = false;
    const isObject = typeof value === 'object' && value !== null;
    const copy =
      (isObject ? this.#shapes[0]?.copy(value, this, depth + 1) : undefined) ?? this.copyField(value, depth);
    return this.#isAborted ? this.#copyIfOnlyLarge(value, depth) : (copy as T);
  }

  /** The first attempt ends early, because shared objects can make a small value's copy fill the memory. */
  #copyIfOnlyLarge<T>(value: T, depth: number): T {
    if (this.bytes <= this.#bytesMax || excessOf(value)) return value;
    this.#bytesMax = Infinity;
    try {
      return this.copy(value, depth);
    } finally {
      this.#bytesMax = UNCHECKED_BYTES_MAX;
    }
  }

  /** Copies a field's value. The caller counts the fixed bytes that every field takes. */
  copyField(value: unknown, depth: number): unknown {
    if (typeof value === 'object') return value === null ? null : this.#copyObject(value, depth + 1);
    if (typeof value === 'string') this.bytes += value.length;
    else if (typeof value === 'function' || typeof value === 'symbol') this.portable = false;
    return value;
  }

  #copyAny(value: unknown, depth: number): unknown {
    this.bytes += FIELD_BYTES;
    return this.copyField(value, depth);
  }

  #copyObject(value: object, depth: number): unknown {
    // Aborting the whole copy keeps a cycle with several branches from taking for ever.
    if (depth > DEPTH_MAX || this.bytes > this.#bytesMax || this.#isAborted) {
      this.#isAborted = true;
      this.portable = false;
      return value;
    }
    if (isPlainArray(value)) return this.#copyArray(value, depth);
    return value.constructor === Object ? this.#copyPlain(value, depth) : this.#copyCollection(value, depth);
  }

  #copyPlain(value: object, depth: number): unknown {
    const shapes = this.#shapes;
    for (let index = 0; index < shapes.length; index++) {
      const shape = shapes[index] as Shape;
      const copy = shape.copy(value, this, depth);
      if (copy === undefined) continue;
      if (index > 0) this.#promote(shape, index);
      return copy;
    }
    if (Object.getPrototypeOf(value) !== Object.prototype) return this.#copyCollection(value, depth);
    if (--this.#missesLeft === 0) this.#addShapeOf(value);
    return this.#copyFields(value, depth);
  }

  /** Moves a shape forward by one place, unless copying the object's fields has moved it already. */
  #promote(shape: Shape, index: number): void {
    const shapes = this.#shapes;
    if (shapes[index] !== shape) return;
    shapes[index] = shapes[index - 1] as Shape;
    shapes[index - 1] = shape;
  }

  #addShapeOf(value: object): void {
    // The threshold doubles each time, so that a stream of ever new shapes does not keep compiling.
    this.#missesLeft = this.#missThreshold *= 2;
    const shape = shapeOf(Object.keys(value));
    if (shape) this.#shapes[Math.min(this.#shapes.length, SHAPES_MAX - 1)] = shape;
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
        return this.#copyFields(withInheritedFields(value), depth);
      case 'array':
        return this.#copyArray(value as unknown[], depth);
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
        // Database drivers and parsers return rows without a prototype. Every edge turns them into plain
        // objects.
        if (Object.getPrototypeOf(value) === null) return this.#copyFields(value, depth);
        this.portable = false;
        return value;
    }
  }

  #copyInstance(instance: object, depth: number): unknown {
    const codec = codecOf(instance);
    const plain = this.#copyAny(codec?.encode(instance), depth);
    return this.#isAborted ? instance : codec?.decode(plain);
  }

  #copyArray(items: readonly unknown[], depth: number): unknown[] {
    if (isMatch(items)) return Object.assign([], this.#copyFields(items, depth));
    const lost = this.#arrayFields.sample(items);
    if (lost !== undefined) warnOfArrayField(lost);
    return this.#copyItems(items, depth);
  }

  #copyItems(items: readonly unknown[], depth: number): unknown[] {
    const copy = items.slice();
    for (let index = 0; index < copy.length; index++) {
      const item = copy[index];
      if (typeof item === 'number') this.bytes += FIELD_BYTES;
      else copy[index] = this.#copyAny(item, depth);
    }
    return copy;
  }
}

/** A shape copies inherited fields too, so a copy is the same with one and without. */
function withInheritedFields(value: object): object {
  const fields: [string, unknown][] = [];
  for (const name in value) fields.push([name, (value as Record<string, unknown>)[name]]);
  return Object.fromEntries(fields);
}

const copier = new Copier();

/**
 * Returns a copy that later changes to the original do not reach. Instances of classes without a codec are
 * shared.
 */
export function detach<T>(value: T): T {
  return typeof value === 'object' ? copier.copy(value) : value;
}
