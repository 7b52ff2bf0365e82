// Compiles a function that checks a value against a schema and encodes it.

import { ignoreChange, type FieldPath, type OnChange } from '../../support/field-changes.js';
import { fieldNamed } from '../../support/hidden-content.js';
import { show } from '../../support/record-text.js';
import { isRecord } from '../is-record.js';
import { Output } from './binary.js';
import { ValueError } from './errors.js';
import { logicalOf, nameOf, fieldPathOf, type Field, type RecordSchema, type Schema } from './schema.js';
import {
  arrayWriter,
  checked,
  converted,
  floatWriter,
  mapWriter,
  PRIMITIVES,
  type Report,
  type Write,
  type Writer,
} from './type-writers.js';
import { unionWriter, type FailedBranches } from './union-writer.js';

const encodedDefaults = new WeakMap<Field, Buffer>();

export interface WriterOptions {
  /** `onChange` is told of each value that is written with a change, such as a rounded float. */
  readonly onChange?: OnChange;
  /** `unknownFields` says what happens to a record's field that the schema lacks. The default is 'reject'. */
  readonly unknownFields?: 'reject' | 'ignore';
}

export function compileWriter(schema: Schema, options: WriterOptions = {}): Write {
  const compiler = new WriterCompiler('records', options);
  const write = checked(compiler.compile(schema, []));
  return (output, record) => {
    if (compiler.failedBranches.size > 0) compiler.failedBranches.clear();
    write(output, record);
  };
}

/** Returns the encoded default of a field, which must have one. */
export function encodeDefault(field: Field): Buffer {
  const known = encodedDefaults.get(field);
  if (known) return known;
  const output = new Output();
  try {
    checked(new WriterCompiler('defaults', {}).compile(field.schema, []))(output, field.default);
  } catch (error) {
    throw error instanceof ValueError
      ? new ValueError(`has a default that does not fit: ${error.describe()}`)
      : error;
  }
  const bytes = output.copy();
  encodedDefaults.set(field, bytes);
  return bytes;
}

class WriterCompiler {
  readonly failedBranches: FailedBranches = new Map();
  /**
   * A schema's JSON holds defaults in their stored form, with bytes as text, so they are converted
   * differently.
   */
  readonly #values: 'records' | 'defaults';
  readonly #onChange: OnChange;
  readonly #rejectsUnknownFields: boolean;
  readonly #records = new Map<RecordSchema, Writer>();

  constructor(values: 'records' | 'defaults', { onChange = ignoreChange, unknownFields }: WriterOptions) {
    this.#values = values;
    this.#onChange = onChange;
    this.#rejectsUnknownFields = unknownFields !== 'ignore';
  }

  /** `fieldPath` names the field in warnings. */
  compile(schema: Schema, fieldPath: FieldPath): Writer {
    const stored = this.#compileStored(schema, fieldPath);
    if (this.#values === 'defaults') {
      if (schema.kind === 'bytes' || schema.kind === 'fixed')
        return converted(stored, 'text', bytesOfDefault);
      return schema.kind === 'float' || schema.kind === 'double'
        ? converted(stored, 'a number', floatOfDefault)
        : stored;
    }
    const logical = logicalOf(schema);
    return logical ? converted(stored, logical.expected, (value) => logical.toStored(value)) : stored;
  }

  #compileStored(schema: Schema, fieldPath: FieldPath): Writer {
    const report: Report = (problem, advice) => this.#onChange(fieldPath, problem, advice);
    switch (schema.kind) {
      case 'record':
        return this.#records.get(schema) ?? this.#compileRecord(schema);
      case 'union':
        return unionWriter(
          schema.branches,
          (branch) => this.compile(branch, fieldPath),
          this.failedBranches,
          report,
        );
      case 'float':
        return floatWriter(report);
      case 'array':
        return arrayWriter(checked(this.compile(schema.items, fieldPath)));
      case 'map':
        return mapWriter(checked(this.compile(schema.items, fieldPath)), report);
      case 'enum':
        return {
          expected: `one of ${show(schema.symbols)}`,
          accepts: (value) => typeof value === 'string' && schema.symbols.includes(value),
          write: (output, value: string) => output.long(schema.symbols.indexOf(value)),
        };
      case 'fixed':
        return {
          expected: `a Buffer of ${schema.size} bytes`,
          accepts: (value) => value instanceof Uint8Array && value.length === schema.size,
          write: (output, value: Uint8Array) => output.fixed(value),
        };
      default:
        return PRIMITIVES[schema.kind];
    }
  }

  #compileRecord(schema: RecordSchema): Writer {
    const names = this.#rejectsUnknownFields ? new Set(schema.fields.map(({ name }) => name)) : undefined;
    const fields: { field: Field; write: Write }[] = [];
    const writer: Writer = {
      expected: `an object for the ${nameOf(schema)}`,
      accepts: isRecord,
      write(output, record: Record<string, unknown>) {
        if (names) rejectUnknownFields(record, names);
        for (const { field, write } of fields) {
          const value = fieldNamed(record, field.name);
          try {
            if (value === undefined && field.default !== undefined) output.fixed(encodeDefault(field));
            else write(output, value);
          } catch (error) {
            throw ValueError.within(`.${field.name}`, error);
          }
        }
      },
    };
    // The writer is cached before its fields are compiled, since they may refer back to the record.
    this.#records.set(schema, writer);
    fields.push(
      ...schema.fields.map((field) => ({
        field,
        write: checked(this.compile(field.schema, fieldPathOf(schema, field))),
      })),
    );
    return writer;
  }
}

function rejectUnknownFields(record: Record<string, unknown>, names: ReadonlySet<string>): void {
  for (const name of Object.keys(record)) {
    if (names.has(name) || record[name] === undefined) continue;
    throw ValueError.within(
      `.${name}`,
      new ValueError('is not in the schema. Add it there, or leave it out.'),
    );
  }
}

function bytesOfDefault(value: unknown): Buffer | undefined {
  if (typeof value !== 'string') return undefined;
  const bytes = Buffer.from(value, 'latin1');
  return bytes.toString('latin1') === value ? bytes : undefined;
}

function floatOfDefault(value: unknown): unknown {
  const isSpelledOut = typeof value === 'string' && /^(NaN|-?Infinity)$/.test(value);
  return isSpelledOut || typeof value === 'bigint' ? Number(value) : value;
}
