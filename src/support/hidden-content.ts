// Formats write an object's own fields. Some objects keep their content elsewhere.
import type { FieldPath, OnChange } from './field-changes.js';

/**
 * Matches a private instance field in a class's source: a private name that starts a declaration and is not a
 * method.
 */
const PRIVATE_FIELD = /[{};\n]\s*(#[\w$]+)\s*[=;}]/;

/**
 * This cache holds, for each prototype, what its instances have besides their own fields, or null if nothing.
 */
const hiddenFields = new WeakMap<object, string | null>();

/** Reports an object whose own fields are not all that it holds. */
export function reportHiddenContent(value: object, path: FieldPath, onChange: OnChange): void {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null || prototype === Object.prototype) return;

  const lost = lostPartOf(value, prototype);
  if (lost === undefined) return;
  const problem = `is an instance of ${classNameOf(value)}, and is written without ${lost}`;
  onChange(path, problem, 'Convert it to a string, an array or a plain object.');
}

/**
 * Returns the name of the object's class, or the tag of a built-in object without one, such as an iterator.
 */
export function classNameOf(value: object): string {
  const name = typeof value.constructor === 'function' ? value.constructor.name : '';
  return name === '' || name === 'Object' ? tagOf(value) : name;
}

function tagOf(value: object): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

function lostPartOf(value: object, prototype: object): string | undefined {
  if (value instanceof Error) return 'its message';
  if (tagOf(value) !== 'Object' || Object.keys(value).length === 0) return 'its content';
  if (!hiddenFields.has(prototype)) hiddenFields.set(prototype, describeHiddenField(prototype));
  return hiddenFields.get(prototype) ?? undefined;
}

function describeHiddenField(prototype: object | null): string | null {
  if (prototype === null || prototype === Object.prototype) return null;
  const properties = Object.getOwnPropertyDescriptors(prototype as Record<string, unknown>);
  const inherited = Object.entries(properties).find(([, property]) => typeof property.value !== 'function');
  if (inherited) return `its inherited field "${inherited[0]}"`;

  // Reflection does not show private fields, so the source of the class is the only evidence of them.
  const privateName = PRIVATE_FIELD.exec(String(Reflect.get(prototype, 'constructor')))?.[1];
  if (privateName) return `its private field ${privateName}`;
  return describeHiddenField(Object.getPrototypeOf(prototype) as object | null);
}

/** Reads a field by its name, including a class's getter. Members that every object inherits do not count. */
export function fieldNamed(record: object, name: string): unknown {
  const value = (record as Record<string, unknown>)[name];
  const mayBeBuiltIn = typeof value === 'function' || name === '__proto__';
  return mayBeBuiltIn && !Object.hasOwn(record, name) ? undefined : value;
}
