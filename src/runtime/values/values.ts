// A value that crosses an edge or enters state must be portable: it must survive copying and encoding
// unchanged. This folder checks, copies and encodes such values. This file has their limits, and the error
// for one that is not portable.
import { ARRAY_FIELD_ADVICE } from '../../support/array-fields.js';
import { pathText, PROMISE_ADVICE, type FieldPath } from '../../support/field-changes.js';
import { classNameOf } from '../../support/hidden-content.js';
import { isThenable } from '../../support/promises.js';
import { REPEATS_ADVICE, REPEATS_PROBLEM } from '../../support/shared-references.js';
import { excessOf, objectKindOf, plainFormOf } from './kinds.js';

export const DEPTH_MAX = 100;
export const RECORD_BYTES_MAX = 16 * 1024 * 1024;

export class UnportableError extends Error {}

/**
 * Returns the error for a value that is known to hold something unportable. `subject` begins the sentence.
 */
export function unportable(value: unknown, subject: string): UnportableError {
  return new UnportableError(`${subject}: ${explain(value)}`);
}

const ARRAY_WARNINGS_MAX = 10;
const reportedArrayFields = new Set<string>();

/** Warns through the process, since copies are made where no task is known. */
export function warnOfArrayField(name: string): void {
  if (reportedArrayFields.has(name) || reportedArrayFields.size === ARRAY_WARNINGS_MAX) return;
  reportedArrayFields.add(name);
  process.emitWarning(
    `An array has the field ${JSON.stringify(name)} beside its items, ` +
      `which is left out of records and state. ${ARRAY_FIELD_ADVICE}`,
    'StreamJobWarning',
  );
}

const PORTABLE_ADVICE =
  'Use primitives, plain objects, arrays, Map, Set, Date, Buffer and typed arrays, or registerCodec() for a class.';

function explain(value: unknown): string {
  const search = new ProblemSearch();
  const problem = search.find(value, [], []);
  if (problem !== undefined) return problem;
  const excess = excessOf(value);
  if (excess) return `${placeOf(excess.path)} ${REPEATS_PROBLEM}. ${REPEATS_ADVICE}`;
  const { withoutPrototype } = search;
  const rest = withoutPrototype
    ? `${placeOf(withoutPrototype)} is an object without a prototype`
    : 'it changed while it was read';
  return `${rest}. ${PORTABLE_ADVICE}`;
}

class ProblemSearch {
  /**
   * A copy makes an object without a prototype plain, so such an object is blamed only if nothing else is
   * wrong.
   */
  withoutPrototype: FieldPath | undefined;
  /**
   * Each object is mapped to the greatest depth at which it was found valid, so that shared ones are not
   * searched again.
   */
  readonly #validAt = new WeakMap<object, number>();

  find(value: unknown, path: FieldPath, ancestors: readonly object[]): string | undefined {
    if (typeof value === 'function' || typeof value === 'symbol') {
      return `${placeOf(path)} is a ${typeof value}. ${PORTABLE_ADVICE}`;
    }
    if (typeof value !== 'object' || value === null) return undefined;
    if ((this.#validAt.get(value) ?? -1) >= ancestors.length) return undefined;
    if (isThenable(value)) return `${placeOf(path)} is a promise. ${PROMISE_ADVICE}`;
    if (ancestors.includes(value))
      return `${placeOf(path)} refers back to an object that holds it. ${REPEATS_ADVICE}`;
    if (ancestors.length >= DEPTH_MAX) return `it is nested more than ${DEPTH_MAX} levels deep. Flatten it.`;

    const problem = this.#findInside(value, path, [...ancestors, value]);
    this.#validAt.set(value, ancestors.length);
    return problem;
  }

  #findInside(value: object, path: FieldPath, ancestors: readonly object[]): string | undefined {
    const hasPrototype = Object.getPrototypeOf(value) !== null;
    if (!hasPrototype) this.withoutPrototype ??= path;
    const kind = hasPrototype ? objectKindOf(value) : 'object';
    if (kind === undefined)
      return `${placeOf(path)} is an instance of ${classNameOf(value)}. ${PORTABLE_ADVICE}`;
    if (kind === 'date' || kind === 'binary') return undefined;
    if (kind === 'instance') return this.find(plainFormOf(value), path, ancestors);

    const children = kind === 'object' ? Object.entries(value) : [...(value as Iterable<unknown>)].entries();
    for (const [name, child] of children) {
      const problem = this.find(child, [...path, name], ancestors);
      if (problem !== undefined) return problem;
    }
    return undefined;
  }
}

function placeOf(path: FieldPath): string {
  return path.length === 0 ? 'it' : `its field ${pathText(path)}`;
}
