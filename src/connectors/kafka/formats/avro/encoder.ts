import { InputError, invariant } from '../../../../support/errors.js';
import type { OnChange } from '../../../../support/field-changes.js';
import { show } from '../../../../support/record-text.js';
import type { Encoder } from '../format.js';
import type { EncodeInto } from '../in-place.js';
import type { Schema } from '../../../avro/schema.js';
import { ValueError } from '../../../avro/errors.js';
import { resolveOwnSchema, type AvroSettings } from './options.js';
import { UnusableSchemaError, type SchemaText } from './registry.js';
import { generateMessageEncoder, messageWriter } from './wire-format.js';

interface Registered {
  readonly schema: Schema;
  readonly id: number;
}

export class AvroEncoder<T> implements Encoder<T> {
  readonly #settings: AvroSettings;
  readonly #subject: string;
  readonly #onChange: OnChange;
  #registered: Registered | undefined;
  #write: ((record: unknown) => Buffer) | undefined;

  constructor(settings: AvroSettings, topic: string, onChange: OnChange) {
    this.#settings = settings;
    this.#subject = settings.subject ?? `${topic}-value`;
    this.#onChange = onChange;
  }

  async prepare(): Promise<void> {
    const { own } = this.#settings;
    this.#registered ??= await (own ? this.#withOwn(own) : this.#withLatest());
    this.#write ??= messageWriter(this.#registered.schema, this.#registered.id, this.#onChange);
  }

  generate(): EncodeInto | undefined {
    invariant(this.#registered, 'an encoder is generated before it was prepared');
    return generateMessageEncoder(this.#registered.schema, this.#registered.id, this.#onChange);
  }

  encode(record: T): Buffer {
    invariant(this.#write, 'a record is encoded before the encoder was prepared');
    try {
      return this.#write(record);
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      throw new TypeError(
        `Cannot write a record as Avro of the subject ${show(this.#subject)}: ${error.describe()}`,
      );
    }
  }

  async #withOwn(own: SchemaText): Promise<Registered> {
    const { registry, registers } = this.#settings;
    const schema = await resolveOwnSchema(own, registry, this.#onChange);
    const id = await (registers
      ? registry.register(this.#subject, own)
      : registry.lookUp(this.#subject, own));
    if (id !== undefined) return { schema, id };
    throw new InputError(
      `avro: the subject ${show(this.#subject)} has no version with this "schema". ` +
        'Register it first, or leave out "register: false".',
    );
  }

  async #withLatest(): Promise<Registered> {
    const { registry } = this.#settings;
    try {
      const latest = await registry.latestOf(this.#subject);
      if (latest) return { schema: await registry.parse(latest, this.#onChange), id: latest.id };
    } catch (error) {
      if (!(error instanceof UnusableSchemaError)) throw error;
      throw new InputError(
        `avro: cannot write with the latest version of ${show(this.#subject)}: ${error.message}`,
      );
    }
    throw new InputError(
      `avro: the registry has no subject ${show(this.#subject)}. Give "schema", or set "subject".`,
    );
  }
}
