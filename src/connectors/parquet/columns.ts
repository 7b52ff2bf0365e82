// Parses the columns that users declare, for Parquet files and Iceberg tables alike.
import { checkOptionNames, describeValue } from '../../api/checks.js';
import { addJobWarning } from '../../api/warnings.js';
import { isMapping } from '../../config/mapping.js';
import { closestName } from '../../config/suggest.js';
import { InputError } from '../../support/errors.js';
import { parsePrimitive, SIMPLE_TYPES, type Field, type FieldType, type SimpleType } from './fields.js';

type PrimitiveName = SimpleType | `decimal(${number},${string})` | `fixed[${number}]`;

/**
 * The type of a column: `boolean`, `int`, `long`, `float`, `double`, `string`, `uuid`, `binary`, `date`,
 * `time`, `timestamp`, `timestamptz`, `decimal(P,S)` of up to 38 digits, `fixed[N]`, or a list, map or struct
 * nested up to 32 levels deep. Every record must have a value for the column, unless the type ends in `?` or
 * sets `optional`.
 *
 * @example
 * const tags: ColumnType = { list: 'string', optional: true };
 */
export type ColumnType =
  | PrimitiveName
  | `${PrimitiveName}?`
  | { readonly list: ColumnType; readonly optional?: boolean }
  | { readonly map: readonly [key: PrimitiveName, value: ColumnType]; readonly optional?: boolean }
  | { readonly struct: Columns; readonly optional?: boolean };

/**
 * The columns of a Parquet file or an Iceberg table, in order, by the name of the record's field.
 *
 * @example
 * const columns: Columns = { id: 'long', price: 'decimal(10,2)', note: 'string?', tags: { list: 'string' } };
 */
export interface Columns {
  readonly [name: string]: ColumnType;
}

const NESTED_KINDS = ['list', 'map', 'struct'] as const;
const DEPTH_MAX = 32;

/** Checks a declaration and numbers its fields from 1. `option` starts each message: `fileSink: columns`. */
export function parseColumns(columns: unknown, option: string): Field[] {
  let lastId = 0;

  function fieldsOf(declared: unknown, path: string, depth: number): Field[] {
    if (!isMapping(declared) || Object.keys(declared).length === 0) {
      throw new InputError(
        `${path} must give the type of at least one field, as in { id: 'long', note: 'string?' }, ` +
          `but is ${describeValue(declared)}.`,
      );
    }
    warnOfNamesAlike(Object.keys(declared), path);
    return Object.entries(declared).map(([name, type]) => {
      if (name === '' || name === '__proto__') throw new InputError(`${path} cannot name a field "${name}".`);
      return fieldOf(name, type, `${path}.${name}`, depth);
    });
  }

  function fieldOf(name: string, declared: unknown, path: string, depth: number): Field {
    if (depth > DEPTH_MAX) throw new InputError(`${path} is nested more than ${DEPTH_MAX} levels deep.`);
    const id = ++lastId;
    if (typeof declared === 'string') {
      const required = !declared.endsWith('?');
      return { id, name, required, type: primitiveOf(required ? declared : declared.slice(0, -1), path) };
    }
    if (!isMapping(declared) || NESTED_KINDS.filter((kind) => kind in declared).length !== 1) {
      throw new InputError(
        `${path} must be a type such as 'string', { list: 'int' }, { map: ['string', 'int'] } or ` +
          `{ struct: { x: 'int' } }, but is ${describeValue(declared)}.`,
      );
    }
    checkOptionNames(declared, [...NESTED_KINDS, 'optional'], path);
    const { optional = false } = declared;
    if (typeof optional !== 'boolean') throw new InputError(`${path}.optional must be true or false.`);
    return { id, name, required: !optional, type: nestedOf(declared, path, depth + 1) };
  }

  function nestedOf(declared: Record<string, unknown>, path: string, depth: number): FieldType {
    if ('struct' in declared)
      return { kind: 'struct', fields: fieldsOf(declared.struct, `${path}.struct`, depth) };
    if ('list' in declared)
      return { kind: 'list', element: fieldOf('element', declared.list, `${path}.list`, depth) };

    const { map } = declared;
    if (!Array.isArray(map) || map.length !== 2 || typeof map[0] !== 'string' || map[0].endsWith('?')) {
      throw new InputError(
        `${path}.map must be the types of the key and the value, as in ['string', 'int?']. ` +
          'A key can be neither nested nor optional.',
      );
    }
    const key = fieldOf('key', map[0], `${path}.map[0]`, depth);
    return { kind: 'map', key, value: fieldOf('value', map[1], `${path}.map[1]`, depth) };
  }

  return fieldsOf(columns, option, 1);
}

/**
 * Warns of names that differ only in case. The files are valid, and a case-sensitive reader reads them whole.
 */
function warnOfNamesAlike(names: readonly string[], path: string): void {
  const byLowerCase = new Map<string, string>();
  for (const name of names) {
    const earlier = byLowerCase.get(name.toLowerCase());
    byLowerCase.set(name.toLowerCase(), name);
    if (earlier === undefined) continue;
    addJobWarning(
      `${path} has both "${earlier}" and "${name}". Readers that ignore case, as Spark does by default, ` +
        'reject such columns or take one for the other. Rename one.',
    );
  }
}

function primitiveOf(name: string, path: string): FieldType {
  const type = parsePrimitive(name);
  if (type) return type;
  const closest = closestName(name, SIMPLE_TYPES);
  const advice = closest
    ? `Did you mean '${closest}'?`
    : `The types are ${SIMPLE_TYPES.join(', ')}, fixed[LENGTH] and decimal(PRECISION,SCALE) of up to 38 digits.`;
  throw new InputError(`${path} has the unknown type ${describeValue(name)}. ${advice}`);
}
