// A draft is the StreamJob's spec while it is built, with the input field that each value came from.
import { fieldsBelow, SPEC_FIELD } from '../../config/spec/fields.js';
import type { Mapping } from '../../config/mapping.js';
import { nest } from '../../config/resolve/resolve.js';
import type { FlinkKeys } from './flink-keys.js';
import type { InputField } from './input-field.js';

/** A `Conversion` is the state that all parts of the import share. */
export interface Conversion {
  /** `name` is the StreamJob's name. */
  readonly name: string;
  /** `root` is the FlinkDeployment. */
  readonly root: InputField;
  readonly spec: InputField;
  readonly keys: FlinkKeys;
  readonly draft: Draft;
}

export const ROLES = ['jobManager', 'taskManager'] as const;
export type Role = (typeof ROLES)[number];

/** A `Draft` keeps values by the dotted names of the spec's fields. */
export class Draft {
  readonly #entries = new Map<string, { value: unknown; source: InputField }>();

  /** Undefined and an empty group or list set nothing. */
  set(name: string, value: unknown, source: InputField): void {
    if (value === undefined || (typeof value === 'object' && Object.keys(value ?? {}).length === 0)) return;
    this.#entries.set(name, { value, source });
  }

  get(name: string): unknown {
    return this.#entries.get(name)?.value;
  }

  sourceOf(name: string): InputField | undefined {
    return [...this.#entries].find(([own]) => `${name}.`.startsWith(`${own}.`))?.[1].source;
  }

  /** Returns the spec, with its fields in the order of the reference page. */
  toSpec(): Mapping {
    const all = [...fieldsBelow(SPEC_FIELD)].map(([path]) => ({ path, value: this.get(path.join('.')) }));
    return nest(all.filter(({ value }) => value !== undefined));
  }
}
