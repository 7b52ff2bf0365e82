// Compiles a function that decodes what was written with one schema into records of another, by Avro's rules
// of schema resolution.
import type { FieldPath } from '../../support/field-changes.js';
import { Input, type Long } from './binary.js';
import { ValueError } from './errors.js';
import { findTarget, pairFields, resolveSymbols } from './resolution.js';
import {
  logicalOf,
  nameOf,
  fieldPathOf,
  type EnumSchema,
  type Field,
  type RecordSchema,
  type Schema,
} from './schema.js';
import { encodeDefault } from './writer.js';

export type Read = (input: Input) => unknown;
export type Longs = 'number' | 'bigint';

/**
 * Compiles a reader. Where the two schemas are incompatible, the `ValueError` is thrown while reading, so
 * values that never reach that part of the schema can still be read.
 */
export function compileReader(writer: Schema, reader: Schema, longs: Longs): Read {
  return new ReaderCompiler(longs).compile(writer, reader, []);
}

class ReaderCompiler {
  /** With 'skip', the compiled readers only skip values, and so accept any that is well formed. */
  readonly #longs: Longs | 'skip';
  readonly #records = new Map<RecordSchema, Map<RecordSchema, Read>>();
  #skipper: ReaderCompiler | undefined;

  constructor(longs: Longs | 'skip') {
    this.#longs = longs;
  }

  /** `fieldPath` names the field in warnings. */
  compile(writer: Schema, reader: Schema, fieldPath: FieldPath): Read {
    if (writer.kind === 'union')
      return unionReader(writer.branches.map((branch) => this.compile(branch, reader, fieldPath)));

    const target = findTarget(writer, reader);
    if (!target)
      return failingReader(`was written as ${nameOf(writer)}, which cannot be read as ${nameOf(reader)}.`);
    if (writer.kind === 'record' && target.kind === 'record') {
      return this.#records.get(writer)?.get(target) ?? this.#compileRecord(writer, target);
    }
    if (writer.kind === 'enum' && target.kind === 'enum') return enumReader(writer, target);
    if ('items' in writer && 'items' in target) {
      const readItem = this.compile(writer.items, target.items, fieldPath);
      return writer.kind === 'array' ? arrayReader(readItem) : mapReader(readItem);
    }
    return this.#compileScalar(writer, target, fieldPath);
  }

  #compileScalar(writer: Schema, reader: Schema, fieldPath: FieldPath): Read {
    const isSkipped = this.#longs === 'skip';
    const read = storedReader(writer, reader.kind === 'string' && !isSkipped);
    if (isSkipped) return read;

    const logical = logicalOf(reader);
    if (logical) return (input) => logical.fromStored(read(input) as Long | Buffer);
    if (reader.kind === 'long') {
      return this.#longs === 'bigint'
        ? (input) => BigInt(read(input) as Long)
        : (input) => exactNumber(read(input) as Long);
    }
    return writer.kind === 'long' ? promotedLongReader(fieldPath) : read;
  }

  #compileRecord(writer: RecordSchema, reader: RecordSchema): Read {
    const fieldReaders: { name: string; isKept: boolean; read: Read }[] = [];
    // Copying this template gives every record one shape, and keeps a field named __proto__ an ordinary
    // field.
    const template: Record<string, unknown> = Object.fromEntries(
      reader.fields.map(({ name }) => [name, null]),
    );
    const readRecord: Read = (input) => {
      const record = { ...template };
      for (const { name, isKept, read } of fieldReaders) {
        try {
          const value = read(input);
          if (isKept) record[name] = value;
        } catch (error) {
          throw ValueError.within(`.${name}`, error);
        }
      }
      return record;
    };
    // The reader is cached before its fields are compiled, since they may refer back to the record.
    this.#records.set(
      writer,
      (this.#records.get(writer) ?? new Map<RecordSchema, Read>()).set(reader, readRecord),
    );

    const targets = pairFields(writer, reader);
    for (const { name, schema } of writer.fields) {
      const target = targets.get(name);
      const read = target
        ? this.compile(schema, target.schema, fieldPathOf(reader, target))
        : this.#compileSkip(schema);
      fieldReaders.push({ name: target?.name ?? name, isKept: target !== undefined, read });
    }
    const written = new Set(targets.values());
    for (const field of reader.fields) {
      if (!written.has(field))
        fieldReaders.push({ name: field.name, isKept: true, read: this.#compileDefault(field) });
    }
    return readRecord;
  }

  #compileSkip(schema: Schema): Read {
    this.#skipper ??= new ReaderCompiler('skip');
    return this.#skipper.compile(schema, schema, []);
  }

  /** The default is decoded for each record, so that no two records share an array or an object. */
  #compileDefault(field: Field): Read {
    if (field.default === undefined)
      return failingReader("was not written. Give it a default in the reader's schema.");
    const read = this.compile(field.schema, field.schema, []);
    return () => read(new Input(encodeDefault(field)));
  }
}

function storedReader(writer: Schema, asText: boolean): Read {
  switch (writer.kind) {
    case 'boolean':
      return (input) => input.boolean();
    case 'int':
      return (input) => input.int();
    case 'long':
      return (input) => input.long();
    case 'float':
      return (input) => input.float();
    case 'double':
      return (input) => input.double();
    case 'fixed':
      return (input) => input.fixed(writer.size);
    case 'string':
    case 'bytes':
      return asText ? (input) => input.string() : (input) => input.bytes();
    default:
      return () => null;
  }
}

function exactNumber(value: Long): number {
  if (typeof value === 'number') return value;
  throw new ValueError(`is ${value}, which a number cannot hold exactly. Set longs: 'bigint' in avro().`);
}

function promotedLongReader(fieldPath: FieldPath): Read {
  return (input) => {
    const long = input.long();
    if (typeof long === 'bigint' && BigInt(Number(long)) !== long) {
      const problem = `was written as the long ${long}, and is rounded to the number that the reader's schema asks for`;
      input.onChange(fieldPath, problem, "Declare it as a long, and set longs: 'bigint' in avro().");
    }
    return Number(long);
  };
}

function unionReader(branches: readonly Read[]): Read {
  return (input) => {
    const index = input.int();
    const read = branches[index];
    if (!read) throw new ValueError(`is damaged: its union has no branch ${index}.`);
    return read(input);
  };
}

function enumReader(writer: EnumSchema, reader: EnumSchema): Read {
  const symbols = resolveSymbols(writer, reader);
  return (input) => {
    const index = input.int();
    if (symbols[index] !== undefined) return symbols[index];
    const written = writer.symbols[index];
    if (written === undefined) throw new ValueError(`is damaged: its enum has no symbol ${index}.`);
    throw new ValueError(`is ${written}. Add that symbol, or a default, to the enum in the reader's schema.`);
  };
}

function arrayReader(readItem: Read): Read {
  return (input) => {
    const items: unknown[] = [];
    for (let left = input.blockLength(); left > 0; left = left > 1 ? left - 1 : input.blockLength()) {
      try {
        items.push(readItem(input));
      } catch (error) {
        throw ValueError.within(`[${items.length}]`, error);
      }
    }
    return items;
  };
}

function mapReader(readItem: Read): Read {
  const readEntries = arrayReader((input) => [input.string(), readItem(input)]);
  return (input) => Object.fromEntries(readEntries(input) as [string, unknown][]);
}

function failingReader(problem: string): Read {
  return () => {
    throw new ValueError(problem);
  };
}
