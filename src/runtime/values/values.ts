// The limits on a value that crosses an edge or enters state, and the error for one that cannot.
import { ARRAY_FIELD_ADVICE } from '../../support/array-fields.js';
import { pathText, PROMISE_ADVICE, type FieldPath } from '../../support/field-changes.js';
import { classNameOf } from '../../support/hidden-content.js';
import { isThenable } from '../../support/promises.js';
import { REPEATS_ADVICE, REPEATS_PROBLEM } from '../../support/shared-references.js';
import { excessOf, objectKindOf, plainFormOf } from './kinds.js';

export const DEPTH_MAX = 100;
export const RECORD_BYTES_MAX = 16 * 1024 * 1024;

export class UnportableError extends Error {}

/** For a value that is known to hold something unportable. `subject` begins the sentence. */
export function unportable(value: unknown, subject: string): UnportableError {
  return new UnportableError(`${subject}: ${explain(value)}`);
}

const ARRAY_WARNINGS_MAX = 10;
const reportedArrayFields = new Set<string>();

/** Copies are made where no task is at hand, so the warning is the thread's. */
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
  /** A copy makes such an object plain, so it is blamed only if nothing else is wrong. */
  withoutPrototype: FieldPath | undefined;
  /** The greatest depth at which each object was found to be sound, so that shared ones are not searched again. */
  readonly #soundAt = new WeakMap<object, number>();

  find(value: unknown, path: FieldPath, ancestors: readonly object[]): string | undefined {
    if (typeof value === 'function' || typeof value === 'symbol') {
      return `${placeOf(path)} is a ${typeof value}. ${PORTABLE_ADVICE}`;
    }
    if (typeof value !== 'object' || value === null) return undefined;
    if ((this.#soundAt.get(value) ?? -1) >= ancestors.length) return undefined;
    if (isThenable(value)) return `${placeOf(path)} is a promise. ${PROMISE_ADVICE}`;
    if (ancestors.includes(value))
      return `${placeOf(path)} refers back to an object that holds it. ${REPEATS_ADVICE}`;
    if (ancestors.length >= DEPTH_MAX) return `it is nested more than ${DEPTH_MAX} levels deep. Flatten it.`;

    const problem = this.#findInside(value, path, [...ancestors, value]);
    this.#soundAt.set(value, ancestors.length);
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
