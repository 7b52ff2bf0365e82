// Holds a FlinkDeployment's flinkConfiguration. Each part of the import takes out the keys that it handles.
import { isMapping } from '../../config/mapping.js';
import type { InputField } from './input-field.js';
import { isSecret } from './secrets.js';

export class FlinkKeys {
  /** `field` is the whole flinkConfiguration, at which missing keys are reported. */
  readonly field: InputField;
  readonly #left = new Map<string, InputField>();

  constructor(field: InputField) {
    this.field = field;
    this.#collect(field, '');
  }

  /** Removes a setting that may have several names. The first name that is set wins, as in Flink. */
  take(...names: string[]): InputField | undefined {
    const [field, ...outranked] = names.flatMap((name) => this.#left.get(name) ?? []);
    for (const name of names) this.#left.delete(name);
    for (const other of outranked) other.drop(`${field?.name} outranks it.`);
    return field;
  }

  takeAll(fits: (key: string, field: InputField) => boolean): [key: string, field: InputField][] {
    const found = [...this.#left].filter(([key, field]) => fits(key, field));
    for (const [key] of found) this.#left.delete(key);
    return found;
  }

  add(key: string, field: InputField): void {
    this.#left.set(key, field);
  }

  peek(key: string): InputField | undefined {
    return this.#left.get(key);
  }

  #collect(group: InputField, prefix: string): void {
    for (const field of group.members()) {
      const key = prefix + field.name;
      if (isMapping(field.value)) {
        this.#collect(field, `${key}.`);
      } else {
        this.#left.get(key)?.drop('The same key is set again further down, which counts.');
        this.#left.set(key, field);
      }
    }
  }
}

/** Returns a key's value as text, with the items of a list joined by semicolons. */
export function textOfKey(field: InputField): string {
  if (!Array.isArray(field.value)) return field.text() ?? '';
  return field
    .items()
    .map((item) => item.text() ?? '')
    .join(';');
}

export function holdsSecret(key: string, field: InputField): boolean {
  return isSecret(key, Array.isArray(field.value) ? JSON.stringify(field.value) : field.rawText());
}

/** Returns whether the key is one of the prefixes, or lies below one. */
export function isUnder(key: string, ...prefixes: string[]): boolean {
  return prefixes.some((prefix) => `${key}.`.startsWith(`${prefix}.`));
}
