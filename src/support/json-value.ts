// Converts any value to one that JSON can hold. Every format that writes JSON uses this, so they all change
// the same values in the same way, and report each change that loses something.
import { constants } from 'node:buffer';
import { types } from 'node:util';
import { ARRAY_FIELD_ADVICE, ArrayFieldSearch, namedFieldOf } from './array-fields.js';
import { describeField, PROMISE_ADVICE, type FieldPath, type OnChange } from './field-changes.js';
import { classNameOf, reportHiddenContent } from './hidden-content.js';
import { isThenable } from './promises.js';
import {
  FIELD_BYTES,
  findExcess,
  REPEATS_ADVICE,
  REPEATS_PROBLEM,
  UNCHECKED_BYTES_MAX,
  WALK_DEPTH_MAX,
} from './shared-references.js';

export interface JsonOptions {
  readonly onChange: OnChange;
  /** Where the value lies in its record, if it is not the whole record. */
  readonly path?: FieldPath;
  /** Whether NaN, the infinities and an invalid Date are errors. By default they become null. */
  readonly rejectsNonFinite?: boolean;
}

const PLAIN_DEPTH_MAX = 32;
const NULL_ADVICE = 'Set it to null or a string.';

const arrayFields = new ArrayFieldSearch();

/** Returns what to pass to JSON.stringify, or undefined for a value that JSON would leave out. */
export function toJsonValue(value: unknown, options: JsonOptions): unknown {
  const isPlain = bytesLeftAfter(value, UNCHECKED_BYTES_MAX, PLAIN_DEPTH_MAX) >= 0;
  return isPlain ? value : new Converter(value, options).convert(value);
}

/**
 * Returns a negative number for a value that is too large, or that JSON.stringify would not write completely.
 */
function bytesLeftAfter(value: unknown, bytes: number, depthLeft: number): number {
  let left = bytes - FIELD_BYTES;
  if (typeof value === 'string') return left - value.length;
  if (typeof value === 'number') return Number.isFinite(value) ? left : -1;
  if (typeof value === 'boolean' || value === null) return left;
  if (typeof value !== 'object' || depthLeft === 0) return -1;

  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype) {
    for (const name in value) {
      const field = (value as Record<string, unknown>)[name];
      if (field !== undefined) left = bytesLeftAfter(field, left - name.length, depthLeft - 1);
      if (left < 0) break;
    }
    return left;
  }
  if (prototype === Array.prototype) {
    const items = value as unknown[];
    if (arrayFields.sample(items) !== undefined) return -1;
    for (let index = 0; index < items.length && left >= 0; index++) {
      left = bytesLeftAfter(items[index], left, depthLeft - 1);
    }
    return left;
  }
  return prototype === Date.prototype && !Number.isNaN((value as Date).getTime()) ? left : -1;
}

class Converter {
  readonly #root: unknown;
  readonly #rootPath: FieldPath;
  readonly #onChange: OnChange;
  readonly #path: (string | number)[];
  readonly #ancestors: unknown[] = [];
  #rejectsNonFinite: boolean;
  #bytes = 0;
  #isChecked = false;

  constructor(root: unknown, { onChange, path = [], rejectsNonFinite = false }: JsonOptions) {
    this.#root = root;
    this.#rootPath = path;
    this.#onChange = onChange;
    this.#path = [...path];
    this.#rejectsNonFinite = rejectsNonFinite;
  }

  convert(value: unknown): unknown {
    this.#count(typeof value === 'string' ? FIELD_BYTES + value.length : FIELD_BYTES);
    if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
    if (value instanceof Date && Number.isNaN(value.getTime())) return this.#nonFinite('Invalid Date');
    if (isThenable(value)) throw this.#error('is a promise', PROMISE_ADVICE);
    if (!hasToJson(value)) return this.#convertContent(value, value);

    // The result of a class's own toJSON is its author's choice, so it is reported and not rejected.
    const rejectsNonFinite = this.#rejectsNonFinite;
    this.#rejectsNonFinite = false;
    const converted = this.#convertContent(value.toJSON(String(this.#path.at(-1) ?? '')), value);
    this.#rejectsNonFinite = rejectsNonFinite;
    return converted;
  }

  #convertContent(content: unknown, owner: unknown): unknown {
    switch (typeof content) {
      case 'number':
        return Number.isFinite(content) ? content : this.#nonFinite(String(content));
      case 'bigint':
        return this.#convertBigint(content);
      case 'function':
      case 'symbol':
        // If the whole value is left out, the caller reports the error.
        if (this.#ancestors.length > 0)
          this.#report(`is a ${typeof content}, which is not written`, 'Remove it.');
        return undefined;
      case 'object':
        return content === null ? null : this.#enter(content, owner);
      default:
        return content;
    }
  }

  #convertBigint(value: bigint): string {
    // Sources read such an integer as a bigint, so a job that only passes it on turns a number into a string.
    if (!Number.isSafeInteger(Number(value))) {
      this.#report(
        'is an integer beyond 2^53, which is written as a string',
        'Convert it with String() if that is right.',
      );
    }
    return String(value);
  }

  #enter(content: object, owner: unknown): unknown {
    const ancestors = this.#ancestors;
    if (ancestors.includes(owner))
      throw this.#error('refers back to an object that holds it', REPEATS_ADVICE);
    if (ancestors.length >= WALK_DEPTH_MAX) throw this.#tooDeep(this.#path);
    ancestors.push(owner);
    const converted = this.#convertObject(content);
    ancestors.pop();
    return converted;
  }

  #convertObject(value: object): unknown {
    if (Array.isArray(value)) this.#reportNamedField(value);
    if (Array.isArray(value) || value instanceof Set) return this.#convertItems(value);
    if (value instanceof Map) return this.#convertMap(value);
    if (types.isBoxedPrimitive(value)) return this.convert(value.valueOf());
    if (types.isTypedArray(value)) {
      const problem = `is an instance of ${classNameOf(value)}, which is written as an object with a field for each index`;
      this.#report(problem, 'Convert it with Array.from().');
    } else {
      reportHiddenContent(value, this.#path, this.#onChange);
    }
    return this.#convertFields(value);
  }

  #reportNamedField(items: readonly unknown[]): void {
    const name = namedFieldOf(items);
    if (name !== undefined)
      this.#report(`is an array, and is written without its field "${name}"`, ARRAY_FIELD_ADVICE);
  }

  #convertItems(items: Iterable<unknown>): unknown[] {
    const converted: unknown[] = [];
    for (const item of items) {
      this.#path.push(converted.length);
      if (item === undefined) this.#report('is undefined, which is written as null', NULL_ADVICE);
      converted.push(this.convert(item));
      this.#path.pop();
    }
    return converted;
  }

  #convertMap(map: Map<unknown, unknown>): unknown {
    if ([...map.keys()].some((key) => typeof key === 'object')) return this.#convertItems(map);
    const fields = Object.fromEntries(map) as object;
    if (Object.keys(fields).length < map.size) {
      this.#report(
        'is a Map whose keys are not all different as text, so entries are lost',
        'Use strings as keys.',
      );
    }
    return this.#convertFields(fields);
  }

  #convertFields(value: object): object {
    // The spread keeps a field named __proto__ an ordinary field.
    const fields: Record<string, unknown> = { ...value };
    for (const name in fields) {
      this.#count(name.length);
      this.#path.push(name);
      fields[name] = this.convert(fields[name]);
      this.#path.pop();
    }
    return fields;
  }

  #nonFinite(shown: string): null {
    if (this.#rejectsNonFinite) {
      const field = ['record', ...this.#path].join('.');
      throw new TypeError(`Cannot write JSON: ${field} is ${shown}, which would become null. ${NULL_ADVICE}`);
    }
    this.#report(`is ${shown}, which JSON lacks, so it is written as null`, NULL_ADVICE);
    return null;
  }

  #count(bytes: number): void {
    this.#bytes += bytes;
    if (this.#bytes <= UNCHECKED_BYTES_MAX) return;
    if (this.#bytes > constants.MAX_STRING_LENGTH) {
      throw this.#error('is longer than a string can be', 'Split it up.', this.#rootPath);
    }
    if (this.#isChecked) return;
    this.#isChecked = true;

    const excess = findExcess(this.#root, (value) => (hasToJson(value) ? value.toJSON('') : value));
    if (!excess) return;
    const path = [...this.#rootPath, ...excess.path];
    throw excess.kind === 'depth' ? this.#tooDeep(path) : this.#error(REPEATS_PROBLEM, REPEATS_ADVICE, path);
  }

  #report(problem: string, advice: string): void {
    this.#onChange(this.#path, problem, advice);
  }

  #tooDeep(path: FieldPath): TypeError {
    return this.#error(`is nested more than ${WALK_DEPTH_MAX} levels deep`, 'Flatten it.', path);
  }

  #error(problem: string, advice: string, path: FieldPath = this.#path): TypeError {
    return new TypeError(`Cannot write JSON: ${describeField(path)} ${problem}. ${advice}`);
  }
}

function hasToJson(value: unknown): value is { toJSON(name: string): unknown } {
  return typeof (value as { toJSON?: unknown } | undefined)?.toJSON === 'function';
}
