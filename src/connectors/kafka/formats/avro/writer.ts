import { ignoreChange, type FieldPath, type OnChange } from '../../../../support/field-changes.js';
import { fieldNamed } from '../../../../support/hidden-content.js';
import { show } from '../../../../support/record-text.js';
import { isRecord } from '../../../is-record.js';
import { Output } from './binary.js';
import { Misfit } from './misfit.js';
import { logicalOf, nameOf, placeOf, type Field, type RecordSchema, type Schema } from './schema.js';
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

export function compileWriter(schema: Schema, onChange: OnChange): Write {
  const compiler = new WriterCompiler('records', onChange);
  const write = checked(compiler.compile(schema, []));
  return (output, record) => {
    if (compiler.failedBranches.size > 0) compiler.failedBranches.clear();
    write(output, record);
  };
}

/** Only for a field that has a default. */
export function encodeDefault(field: Field): Buffer {
  const known = encodedDefaults.get(field);
  if (known) return known;
  const output = new Output();
  try {
    checked(new WriterCompiler('defaults', ignoreChange).compile(field.schema, []))(output, field.default);
  } catch (error) {
    throw error instanceof Misfit
      ? new Misfit(`has a default that does not fit: ${error.describe()}`)
      : error;
  }
  const bytes = output.copy();
  encodedDefaults.set(field, bytes);
  return bytes;
}

class WriterCompiler {
  readonly failedBranches: FailedBranches = new Map();
  /** A schema's JSON gives defaults as they are stored, with bytes as text. */
  readonly #values: 'records' | 'defaults';
  readonly #onChange: OnChange;
  readonly #records = new Map<RecordSchema, Writer>();

  constructor(values: 'records' | 'defaults', onChange: OnChange) {
    this.#values = values;
    this.#onChange = onChange;
  }

  /** `place` names the field in warnings. */
  compile(schema: Schema, place: FieldPath): Writer {
    const stored = this.#compileStored(schema, place);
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

  #compileStored(schema: Schema, place: FieldPath): Writer {
    const report: Report = (problem, advice) => this.#onChange(place, problem, advice);
    switch (schema.kind) {
      case 'record':
        return this.#records.get(schema) ?? this.#compileRecord(schema);
      case 'union':
        return unionWriter(
          schema.branches,
          (branch) => this.compile(branch, place),
          this.failedBranches,
          report,
        );
      case 'float':
        return floatWriter(report);
      case 'array':
        return arrayWriter(checked(this.compile(schema.items, place)));
      case 'map':
        return mapWriter(checked(this.compile(schema.items, place)), report);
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
    const names = new Set(schema.fields.map(({ name }) => name));
    const fields: { field: Field; write: Write }[] = [];
    const writer: Writer = {
      expected: `an object for the ${nameOf(schema)}`,
      accepts: isRecord,
      write(output, record: Record<string, unknown>) {
        for (const name of Object.keys(record)) {
          if (names.has(name) || record[name] === undefined) continue;
          throw Misfit.within(`.${name}`, new Misfit('is not in the schema. Add it there, or leave it out.'));
        }
        for (const { field, write } of fields) {
          const value = fieldNamed(record, field.name);
          try {
            if (value === undefined && field.default !== undefined) output.fixed(encodeDefault(field));
            else write(output, value);
          } catch (error) {
            throw Misfit.within(`.${field.name}`, error);
          }
        }
      },
    };
    // Before its fields, which may lead back to it.
    this.#records.set(schema, writer);
    fields.push(
      ...schema.fields.map((field) => ({
        field,
        write: checked(this.compile(field.schema, placeOf(schema, field))),
      })),
    );
    return writer;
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
