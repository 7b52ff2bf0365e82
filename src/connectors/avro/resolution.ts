// Avro's rules of schema resolution, which say how the types of a writer's schema are read as a reader's.
import { logicalOf, nameOf, type EnumSchema, type Field, type RecordSchema, type Schema } from './schema.js';

const PROMOTIONS: Readonly<Partial<Record<Schema['kind'], readonly Schema['kind'][]>>> = {
  int: ['long', 'float', 'double'],
  long: ['float', 'double'],
  float: ['double'],
  string: ['bytes'],
  bytes: ['string'],
};

/** Returns the type to read as. In a union, a branch of the same type is preferred to a promotion. */
export function findTarget(writer: Schema, reader: Schema): Schema | undefined {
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
  // Between different logical types, milliseconds would be read as microseconds, or a decimal's point would
  // move.
  if (written && wanted && written.name !== wanted.name) return false;
  if (writer.kind !== reader.kind) return PROMOTIONS[writer.kind]?.includes(reader.kind) ?? false;
  if (writer.kind === 'fixed' && reader.kind === 'fixed' && writer.size !== reader.size) return false;
  if (!('name' in writer && 'name' in reader)) return true;
  return [reader.name, ...reader.aliases].some((name) => unqualified(name) === unqualified(writer.name));
}

function unqualified(name: string): string {
  return name.slice(name.lastIndexOf('.') + 1);
}

/**
 * Maps the writer's field names to the reader's fields. A field's own name takes precedence over any alias.
 */
export function pairFields(writer: RecordSchema, reader: RecordSchema): Map<string, Field> {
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

/** Returns the reader's symbol for each of the writer's, or undefined where it has none. */
export function resolveSymbols(writer: EnumSchema, reader: EnumSchema): unknown[] {
  return writer.symbols.map((symbol) => (reader.symbols.includes(symbol) ? symbol : reader.default));
}
