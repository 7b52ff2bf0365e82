// Reads what was written with one schema as the records of another, by Avro's rules of schema resolution.
import type { FieldPath } from '../../../../support/field-changes.js';
import { Input, type Long } from './binary.js';
import { Misfit } from './misfit.js';
import {
  logicalOf,
  nameOf,
  placeOf,
  type EnumSchema,
  type Field,
  type RecordSchema,
  type Schema,
} from './schema.js';
import { encodeDefault } from './writer.js';

export type Read = (input: Input) => unknown;
export type Longs = 'number' | 'bigint';

const PROMOTIONS: Readonly<Partial<Record<Schema['kind'], readonly Schema['kind'][]>>> = {
  int: ['long', 'float', 'double'],
  long: ['float', 'double'],
  float: ['double'],
  string: ['bytes'],
  bytes: ['string'],
};

/** Where the schemas disagree, reading throws a Misfit, so messages that never get there are fine. */
export function compileReader(writer: Schema, reader: Schema, longs: Longs): Read {
  return new ReaderCompiler(longs).compile(writer, reader, []);
}

class ReaderCompiler {
  /** With 'unused', it only passes over values, and so takes whatever is well formed. */
  readonly #longs: Longs | 'unused';
  readonly #records = new Map<RecordSchema, Map<RecordSchema, Read>>();
  #skipper: ReaderCompiler | undefined;

  constructor(longs: Longs | 'unused') {
    this.#longs = longs;
  }

  /** `place` names the field in warnings. */
  compile(writer: Schema, reader: Schema, place: FieldPath): Read {
    if (writer.kind === 'union')
      return unionReader(writer.branches.map((branch) => this.compile(branch, reader, place)));

    const target = findTarget(writer, reader);
    if (!target)
      return refuse(`was written as ${nameOf(writer)}, which cannot be read as ${nameOf(reader)}.`);
    if (writer.kind === 'record' && target.kind === 'record') {
      return this.#records.get(writer)?.get(target) ?? this.#compileRecord(writer, target);
    }
    if (writer.kind === 'enum' && target.kind === 'enum') return enumReader(writer, target);
    if ('items' in writer && 'items' in target) {
      const readItem = this.compile(writer.items, target.items, place);
      return writer.kind === 'array' ? arrayReader(readItem) : mapReader(readItem);
    }
    return this.#compileScalar(writer, target, place);
  }

  #compileScalar(writer: Schema, reader: Schema, place: FieldPath): Read {
    const isUnused = this.#longs === 'unused';
    const read = storedReader(writer, reader.kind === 'string' && !isUnused);
    if (isUnused) return read;

    const logical = logicalOf(reader);
    if (logical) return (input) => logical.fromStored(read(input) as Long | Buffer);
    if (reader.kind === 'long') {
      return this.#longs === 'bigint'
        ? (input) => BigInt(read(input) as Long)
        : (input) => exactNumber(read(input) as Long);
    }
    return writer.kind === 'long' ? promotedLongReader(place) : read;
  }

  #compileRecord(writer: RecordSchema, reader: RecordSchema): Read {
    const steps: { name: string; isKept: boolean; read: Read }[] = [];
    // Copying it gives every record one shape, and keeps a field named __proto__ an ordinary field.
    const blank: Record<string, unknown> = Object.fromEntries(reader.fields.map(({ name }) => [name, null]));
    const readRecord: Read = (input) => {
      const record = { ...blank };
      for (const { name, isKept, read } of steps) {
        try {
          const value = read(input);
          if (isKept) record[name] = value;
        } catch (error) {
          throw Misfit.within(`.${name}`, error);
        }
      }
      return record;
    };
    // Before its fields, which may lead back to it.
    this.#records.set(
      writer,
      (this.#records.get(writer) ?? new Map<RecordSchema, Read>()).set(reader, readRecord),
    );

    const targets = pairFields(writer, reader);
    for (const { name, schema } of writer.fields) {
      const target = targets.get(name);
      const read = target
        ? this.compile(schema, target.schema, placeOf(reader, target))
        : this.#compileSkip(schema);
      steps.push({ name: target?.name ?? name, isKept: target !== undefined, read });
    }
    const written = new Set(targets.values());
    for (const field of reader.fields) {
      if (!written.has(field))
        steps.push({ name: field.name, isKept: true, read: this.#compileDefault(field) });
    }
    return readRecord;
  }

  #compileSkip(schema: Schema): Read {
    this.#skipper ??= new ReaderCompiler('unused');
    return this.#skipper.compile(schema, schema, []);
  }

  /** Decoded each time, so that no two records share an array or an object. */
  #compileDefault(field: Field): Read {
    if (field.default === undefined)
      return refuse("was not written. Give it a default in the reader's schema.");
    const read = this.compile(field.schema, field.schema, []);
    return () => read(new Input(encodeDefault(field)));
  }
}

/** Of a union, the branch of the same type, and only failing that one that it can be promoted to. */
function findTarget(writer: Schema, reader: Schema): Schema | undefined {
  const fitting = (reader.kind === 'union' ? reader.branches : [reader]).filter((one) =>
    canRead(writer, one),
  );
  return (
    fitting.find((one) => nameOf(one) === nameOf(writer)) ??
    fitting.find(({ kind }) => kind === writer.kind) ??
    fitting[0]
  );
}

function canRead(writer: Schema, reader: Schema): boolean {
  const [written, wanted] = [logicalOf(writer), logicalOf(reader)];
  // Milliseconds would be taken for microseconds, or a decimal's point would move.
  if (written && wanted && written.name !== wanted.name) return false;
  if (writer.kind !== reader.kind) return PROMOTIONS[writer.kind]?.includes(reader.kind) ?? false;
  if (writer.kind === 'fixed' && reader.kind === 'fixed' && writer.size !== reader.size) return false;
  if (!('name' in writer && 'name' in reader)) return true;
  return [reader.name, ...reader.aliases].some((name) => unqualified(name) === unqualified(writer.name));
}

function unqualified(name: string): string {
  return name.slice(name.lastIndexOf('.') + 1);
}

/** The reader's field for each name of the writer's. A field's own name goes before any alias. */
function pairFields(writer: RecordSchema, reader: RecordSchema): Map<string, Field> {
  const written = new Set(writer.fields.map(({ name }) => name));
  const targets = new Map(
    reader.fields.filter(({ name }) => written.has(name)).map((field) => [field.name, field]),
  );
  for (const field of reader.fields) {
    const alias = field.aliases.find((name) => written.has(name) && !targets.has(name));
    if (alias !== undefined && !written.has(field.name)) targets.set(alias, field);
  }
  return targets;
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
  throw new Misfit(`is ${value}, which a number cannot hold exactly. Set longs: 'bigint' in avro().`);
}

function promotedLongReader(place: FieldPath): Read {
  return (input) => {
    const long = input.long();
    if (typeof long === 'bigint' && BigInt(Number(long)) !== long) {
      const problem = `was written as the long ${long}, and is rounded to the number that the reader's schema asks for`;
      input.onChange(place, problem, "Declare it as a long, and set longs: 'bigint' in avro().");
    }
    return Number(long);
  };
}

function unionReader(branches: readonly Read[]): Read {
  return (input) => {
    const index = input.int();
    const read = branches[index];
    if (!read) throw new Misfit(`is damaged: its union has no branch ${index}.`);
    return read(input);
  };
}

function enumReader(writer: EnumSchema, reader: EnumSchema): Read {
  const symbols = writer.symbols.map((symbol) => (reader.symbols.includes(symbol) ? symbol : reader.default));
  return (input) => {
    const index = input.int();
    if (symbols[index] !== undefined) return symbols[index];
    const written = writer.symbols[index];
    if (written === undefined) throw new Misfit(`is damaged: its enum has no symbol ${index}.`);
    throw new Misfit(`is ${written}. Add that symbol, or a default, to the enum in the reader's schema.`);
  };
}

function arrayReader(readItem: Read): Read {
  return (input) => {
    const items: unknown[] = [];
    for (let left = input.blockLength(); left > 0; left = left > 1 ? left - 1 : input.blockLength()) {
      try {
        items.push(readItem(input));
      } catch (error) {
        throw Misfit.within(`[${items.length}]`, error);
      }
    }
    return items;
  };
}

function mapReader(readItem: Read): Read {
  const readEntries = arrayReader((input) => [input.string(), readItem(input)]);
  return (input) => Object.fromEntries(readEntries(input) as [string, unknown][]);
}

function refuse(problem: string): Read {
  return () => {
    throw new Misfit(problem);
  };
}
