// Converts records to rows, and rejects any value that would not be stored exactly.
import { inspect } from 'node:util';
import { closestName } from '../../config/suggest.js';
import { InputError } from '../../support/errors.js';
import { show } from '../../support/record-text.js';
import { hasTooManyRepeats, REPEATS_ADVICE, REPEATS_PROBLEM } from '../../support/shared-references.js';
import { isRecord } from '../is-record.js';
import { nameOfType, type Field, type FieldType, type Row, type Value } from './fields.js';
import { ruleFor } from './primitives.js';

type Convert = (value: unknown) => Value;

const WHOLE = { depth: Infinity, maxArrayLength: Infinity, maxStringLength: Infinity };

/** A `ConversionError` collects its field's path while it propagates, so valid records pay nothing for it. */
class ConversionError extends Error {
  path = '';
}

/** `owner` starts each message, as in `fileSink`. */
export function rowConverter(fields: readonly Field[], owner: string): (record: unknown) => Row {
  const convert = structConverter(fields);
  // Repeats multiply only where lists or maps lie within each other.
  const nested = fields.filter(({ type }) => collectionDepth(type) > 1).map(({ name }) => name);
  return (record) => {
    try {
      if (nested.length > 0 && isRecord(record)) rejectRepeats(record, nested);
      return convert(record);
    } catch (error) {
      if (!(error instanceof ConversionError)) throw error;
      const subject = error.path === '' ? 'a record' : `the field "${error.path.slice(1)}"`;
      throw new InputError(`${owner}: ${subject} ${error.message}`);
    }
  };
}

function collectionDepth(type: FieldType): number {
  if (type.kind === 'struct') return Math.max(0, ...type.fields.map((field) => collectionDepth(field.type)));
  if (type.kind === 'list') return 1 + collectionDepth(type.element.type);
  return type.kind === 'map' ? 1 + collectionDepth(type.value.type) : 0;
}

function rejectRepeats(record: Record<string, unknown>, names: readonly string[]): void {
  const name = names.find((column) => hasTooManyRepeats(record[column]));
  if (name !== undefined)
    throw within(`.${name}`, new ConversionError(`${REPEATS_PROBLEM}. ${REPEATS_ADVICE}`));
}

function fieldConverter({ required, type }: Field): Convert {
  const convert = typeConverter(type);
  return (value) => {
    if (value !== undefined && value !== null) return convert(value);
    if (!required) return null;
    const found = value === null ? 'null' : 'missing';
    throw new ConversionError(`is ${found}, but is required. Give it a value, or make its column optional.`);
  };
}

function typeConverter(type: FieldType): Convert {
  if (type.kind === 'struct') return structConverter(type.fields);
  if (type.kind === 'list') return listConverter(type.element);
  if (type.kind === 'map') return mapConverter(type.key, type.value);
  const { expected, store } = ruleFor(type);
  return (value) => store(value) ?? reject(value, nameOfType(type), expected);
}

function structConverter(fields: readonly Field[]): (value: unknown) => Row {
  const names = new Set(fields.map(({ name }) => name));
  const members = fields.map((field) => ({
    name: field.name,
    convert: fieldConverter(field),
    // Every object inherits a "constructor", which is no value for a column of that name.
    isInherited: field.name in Object.prototype,
  }));

  return (value) => {
    if (!isRecord(value))
      throw new ConversionError(`is ${show(value)}, but must be an object with a field for each column.`);
    for (const name of Object.keys(value)) {
      if (!names.has(name) && value[name] !== undefined) throw within(`.${name}`, hasNoColumn(name, names));
    }
    const row: Record<string, Value> = {};
    for (const { name, convert, isInherited } of members) {
      try {
        row[name] = convert(isInherited && !Object.hasOwn(value, name) ? undefined : value[name]);
      } catch (error) {
        throw within(`.${name}`, error);
      }
    }
    return row;
  };
}

function listConverter(element: Field): Convert {
  const convert = fieldConverter(element);
  return (value) => {
    if (!Array.isArray(value) && !(value instanceof Set)) return reject(value, 'list', 'an array or a Set');
    return Array.from<unknown, Value>(value, (item, index) => {
      try {
        return convert(item);
      } catch (error) {
        throw within(`[${index}]`, error);
      }
    });
  };
}

function mapConverter(key: Field, value: Field): Convert {
  const convertKey = fieldConverter(key);
  const convertValue = fieldConverter(value);
  return (map) => {
    if (!(map instanceof Map) && !isRecord(map)) return reject(map, 'map', 'a Map or an object');
    const entries: [unknown, unknown][] = map instanceof Map ? [...map] : Object.entries(map);
    const seen = new Set<unknown>();
    return entries.map((entry) => {
      let part = ' (the key)';
      try {
        const storedKey = convertKey(entry[0]);
        const identity = identityOf(storedKey);
        if (seen.has(identity)) {
          throw new ConversionError(
            `is the same ${nameOfType(key.type)} as an earlier key, so readers would lose a value. Keep one of the two.`,
          );
        }
        seen.add(identity);
        part = '';
        return { key: storedKey, value: convertValue(entry[1]) };
      } catch (error) {
        throw within(`[${show(entry[0])}]${part}`, error);
      }
    });
  };
}

/** Keys that differ in JavaScript can be stored alike, such as 1 and 1n, or two Dates of one time. */
function identityOf(key: Value): unknown {
  return typeof key === 'object' ? inspect(key, WHOLE) : key;
}

function reject(value: unknown, type: string, expected: string): never {
  throw new ConversionError(`is ${show(value)}, but the type ${type} takes ${expected}.`);
}

function hasNoColumn(name: string, names: ReadonlySet<string>): ConversionError {
  const closest = closestName(name, names);
  const advice = closest ? `Did you mean "${closest}"?` : 'Add one, or leave the field out with map().';
  return new ConversionError(`has no column. ${advice}`);
}

function within(segment: string, error: unknown): unknown {
  if (error instanceof ConversionError) error.path = segment + error.path;
  return error;
}
