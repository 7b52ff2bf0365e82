// Every edge and backend preserves these kinds of object.
import { codecOf } from '../../api/codecs.js';
import { findExcess, type Excess } from '../../support/shared-references.js';

const BINARY_CLASSES = [
  Buffer,
  Uint8Array,
  Uint8ClampedArray,
  Int8Array,
  Uint16Array,
  Int16Array,
  Uint32Array,
  Int32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
];

export type ObjectKind = 'object' | 'array' | 'map' | 'set' | 'date' | 'binary' | 'instance';

const KINDS = new Map<unknown, ObjectKind>([
  [Object.prototype, 'object'],
  [Array.prototype, 'array'],
  [Map.prototype, 'map'],
  [Set.prototype, 'set'],
  [Date.prototype, 'date'],
  ...BINARY_CLASSES.map(({ prototype }) => [prototype, 'binary'] as const),
]);

/** Returns undefined for an instance of a class without a codec, which would arrive without its methods. */
export function objectKindOf(value: object): ObjectKind | undefined {
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype) return 'object';
  const kind = KINDS.get(prototype) ?? (codecOf(value) && 'instance');
  // An object may inherit from a plain one. So does an iterator, whose items no copy would have.
  return kind ?? (value.constructor === Object && !(Symbol.iterator in value) ? 'object' : undefined);
}

/** Recognises the usual value of the kind `array` several times faster than `objectKindOf`. */
export function isPlainArray(value: object): value is unknown[] {
  return Array.isArray(value) && value.constructor === Array;
}

/** Returns what the codec encodes for a value of the kind `instance`. */
export function plainFormOf(instance: object): unknown {
  return codecOf(instance)?.encode(instance);
}

/** The array that a regular expression returns also has the fields `index`, `input` and `groups`. */
export function isMatch(items: readonly unknown[]): items is RegExpMatchArray {
  return 'input' in items;
}

/** Finds what makes a value too large to walk. Like every walk, it does not enter an unportable object. */
export function excessOf(value: unknown): Excess | undefined {
  return findExcess(value, (object) => {
    const kind = objectKindOf(object);
    if (kind === 'instance') return plainFormOf(object);
    return kind !== undefined || Object.getPrototypeOf(object) === null ? object : undefined;
  });
}
