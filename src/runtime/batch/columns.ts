// Encodes an array of values field by field. This format is only sent, never stored, so it may change freely.
import { itemAt } from '../../support/lists.js';
import { listOfLength } from './batch-builder.js';
import { decode, encode } from '../values/codec.js';
import { ByteReader, ByteWriter } from './column-bytes.js';
import { compileShape, shapeOf } from '../values/shape.js';

const INTEGERS = 0;
const DOUBLES = 1;
const STRINGS = 2;
const OBJECTS = 3;
/** A mixed column is divided into parts by type or shape, and each part is a column of its own. */
const MIXED = 4;
const ANYTHING = 5;

/** For fewer values than this, setting up a column costs more than it saves. */
const VALUES_MIN = 8;
const PARTS_MAX = 8;

const writer = new ByteWriter();

/** Encodes columns of portable values. The result is valid until the next call. */
export function encodeColumns(columns: readonly (readonly unknown[])[]): Buffer {
  writer.clear();
  for (const column of columns) writeColumn(column);
  return writer.toBuffer();
}

export function decodeColumns(bytes: Buffer, count: number): unknown[][] {
  const reader = new ByteReader(bytes);
  const columns: unknown[][] = [];
  while (!reader.isAtEnd) columns.push(readColumn(reader, count));
  return columns;
}

function writeColumn(values: readonly unknown[]): void {
  if (values.length >= VALUES_MIN && (writeUniform(values) || writeMixed(values))) return;
  writer.word(ANYTHING);
  writer.bytes(encode(values));
}

/** Writes nothing and returns false unless all values have the type or shape of the first. */
function writeUniform(values: readonly unknown[]): boolean {
  const [first] = values;
  if (typeof first === 'number') return writer.integers(INTEGERS, values) || writer.doubles(DOUBLES, values);
  if (typeof first === 'string') return writer.strings(STRINGS, values);
  // The last value is compared first, so that objects which serve as dictionaries do not get new code for
  // each batch.
  if (!isPlain(first) || kindOf(first) !== kindOf(values.at(-1))) return false;

  const shape = shapeOf(Object.keys(first));
  const columns = shape?.split(values);
  if (!shape || !columns) return false;
  writer.word(OBJECTS);
  writer.bytes(Buffer.from(JSON.stringify(shape.names)));
  for (const column of columns) writeColumn(column);
  return true;
}

function writeMixed(values: readonly unknown[]): boolean {
  const kinds: string[] = [];
  const parts: unknown[][] = [];
  const partNumbers = listOfLength<number>(values.length);
  for (let index = 0; index < values.length; index++) {
    const kind = kindOf(values[index]);
    let partNumber = kinds.indexOf(kind);
    if (partNumber === -1) {
      if (kinds.length === PARTS_MAX) return false;
      partNumber = kinds.push(kind) - 1;
      parts.push([]);
    }
    partNumbers[index] = partNumber;
    parts[partNumber]?.push(values[index]);
  }
  if (parts.length === 1) return false;

  writer.integers(MIXED, partNumbers);
  for (const part of parts) writeColumn(part);
  return true;
}

/**
 * Returns a cheap stand-in for a value's type. The name of an object's last field usually identifies its
 * shape.
 */
function kindOf(value: unknown): string {
  if (!isPlain(value)) return typeof value;
  let last = '';
  for (const name in value) last = name;
  return last;
}

function isPlain(value: unknown): value is object {
  return typeof value === 'object' && value?.constructor === Object;
}

function readColumn(reader: ByteReader, count: number): unknown[] {
  const type = reader.word();
  switch (type) {
    case INTEGERS:
      return reader.integers(count);
    case DOUBLES:
      return reader.doubles(count);
    case STRINGS:
      return reader.strings(count);
    case OBJECTS: {
      const names = JSON.parse(reader.bytes().toString()) as string[];
      const columns = names.map(() => readColumn(reader, count));
      return (shapeOf(names) ?? compileShape(names)).join(columns, count);
    }
    case MIXED:
      return readMixed(reader, count);
    case ANYTHING:
      return decode(reader.bytes()) as unknown[];
    default:
      throw new Error(`A column has the unknown type ${type}.`);
  }
}

function readMixed(reader: ByteReader, count: number): unknown[] {
  const partNumbers = reader.integers(count);
  const sizes: number[] = [];
  for (const partNumber of partNumbers) sizes[partNumber] = (sizes[partNumber] ?? 0) + 1;
  const parts = sizes.map((size) => ({ values: readColumn(reader, size), next: 0 }));
  return partNumbers.map((partNumber) => {
    const part = itemAt(parts, partNumber);
    return part.values[part.next++];
  });
}
