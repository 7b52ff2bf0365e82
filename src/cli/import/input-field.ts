// An input field is one node of the input. It remembers which of its children were read, so that all others
// get reported.
import type { Path } from '../../config/resolve/layer.js';
import { isMapping } from '../../config/mapping.js';
import { MASK } from '../../config/secret-names.js';
import { closestName } from '../../config/suggest.js';
import { InputError } from '../../support/errors.js';
import type { Note, NoteKind } from './notes.js';
import { withoutSecrets } from './secrets.js';

/** An `InputObject` is one Kubernetes object of the input. */
export interface InputObject {
  /** `value` is the object as kubectl reads it. */
  readonly value: unknown;
  /** `written` is the same object, with numbers and other scalars as the text that was typed. */
  readonly written: unknown;
  readonly locate: (path: Path) => string;
}

export class InputField {
  readonly name: string;
  /** `label` is the field's whole path, such as `spec.job.args[2]`. */
  readonly label: string;
  readonly value: unknown;
  /** `notes` is shared by all fields of the object. */
  readonly notes: Note[];
  readonly #written: unknown;
  readonly #locate: InputObject['locate'];
  readonly #path: Path;
  readonly #visited = new Map<string, InputField>();
  #isDropped = false;

  constructor({ value, written, locate }: InputObject, parent?: InputField, name = '') {
    this.name = name;
    this.value = value ?? undefined;
    this.notes = parent?.notes ?? [];
    this.#written = written;
    this.#locate = locate;
    this.#path = parent ? [...parent.#path, name] : [];
    const above = parent?.label ?? '';
    this.label = Array.isArray(parent?.value) ? `${above}[${name}]` : `${above}${above && '.'}${name}`;
  }

  get isSet(): boolean {
    return this.value !== undefined;
  }

  /** Returns a field of a group, and marks it as handled. */
  get(name: string): InputField {
    if (this.isSet && !isMapping(this.value)) throw this.error('must be a group of fields.');
    return this.#child(name);
  }

  members(): InputField[] {
    if (this.isSet && !isMapping(this.value)) throw this.error('must be a group of fields.');
    return Object.keys(this.value ?? {})
      .map((name) => this.#child(name))
      .filter(({ isSet }) => isSet);
  }

  items(): InputField[] {
    if (this.isSet && !Array.isArray(this.value)) throw this.error('must be a list.');
    return Object.keys(this.value ?? []).map((index) => this.#child(index));
  }

  /** Returns the text as it was typed. It may hold secrets, so it must never go into the output. */
  rawText(): string {
    if (typeof this.value === 'object') throw this.error('must be text.');
    const written = this.#written ?? '';
    return typeof written === 'string' ? written : JSON.stringify(written);
  }

  /** Returns the text with its secrets masked, or undefined if it is empty. */
  text(): string | undefined {
    return this.masked(this.rawText()).trim() || undefined;
  }

  /** Masks the secrets in text of this field that goes into the output, and adds a note if there are any. */
  masked(text: string, shown: string = withoutSecrets(text)): string {
    if (shown !== text) {
      this.note(
        'to do',
        `It holds a key or a password, which reads ${MASK} here. Put it back, or hand it to the job with job.secretEnv.`,
      );
    }
    return shown;
  }

  wholeNumber(): number | undefined {
    const text = this.rawText().trim();
    if (text !== '' && !/^-?\d+$/.test(text)) throw this.error('must be a whole number.');
    return text === '' ? undefined : Number(text);
  }

  isTrue(): boolean {
    return this.value === true || (this.value !== false && this.choice('true', 'false') === 'true');
  }

  choice<const Choice extends string>(...choices: Choice[]): Choice | undefined {
    const text = this.rawText().trim().toLowerCase();
    const found = choices.find((choice) => choice.toLowerCase() === text);
    if (found === undefined && text !== '') throw this.error(`must be ${choices.join(' or ')}.`);
    return found;
  }

  note(kind: NoteKind, advice: string): void {
    this.notes.push({ kind, at: this.#locate(this.#path), field: this.label, advice });
  }

  /** Reports the field as not carried over, if it is set. */
  drop(advice: string): void {
    this.#isDropped = true;
    if (this.isSet) this.note('dropped', advice);
  }

  /** `problem` completes a sentence that starts with the field's path. */
  error(problem: string): InputError {
    return new InputError(`${this.#locate(this.#path)}: ${this.label} ${problem}`);
  }

  /** Reports the fields that were never read, in each group below that was read field by field. */
  dropUnknownFields(): void {
    if (this.#isDropped) return;
    const known = [...this.#visited.keys()];
    for (const child of this.#visited.values()) child.dropUnknownFields();
    if (known.length === 0 || !isMapping(this.value)) return;
    for (const name of Object.keys(this.value).filter((each) => !this.#visited.has(each))) {
      const meant = closestName(name, known);
      const advice = meant ? `Did you mean ${meant}?` : 'Check its spelling and its indentation.';
      this.#child(name).drop(`The import knows no such field. ${advice}`);
    }
  }

  #child(name: string): InputField {
    const child =
      this.#visited.get(name) ??
      new InputField(
        { value: ownField(this.value, name), written: ownField(this.#written, name), locate: this.#locate },
        this,
        name,
      );
    this.#visited.set(name, child);
    return child;
  }
}

export function ownField(parent: unknown, name: string): unknown {
  return Object.getOwnPropertyDescriptor(parent ?? {}, name)?.value;
}
