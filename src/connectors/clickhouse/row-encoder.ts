// Checks a record against a table's columns, and writes it as a line of JSON.
import { closestName } from '../../config/suggest.js';
import { InputError } from '../../support/errors.js';
import { show } from '../../support/record-text.js';
import { hasTooManyRepeats, REPEATS_ADVICE, REPEATS_PROBLEM } from '../../support/shared-references.js';
import { isRecord } from '../is-record.js';
import type { SinkSettings } from './options.js';
import { quotedTable, type TableName } from './sql.js';
import type { Column } from './table.js';
import { ruleFor } from './values/column-types.js';
import { strictEncoder, type Field, type TypeRule } from './values/rule.js';

/** This matches a type with no fixed depth, or with nested collections. */
const MAY_MULTIPLY = /\b(JSON|Object|Dynamic)\b|\b(Array|Map|Nested)\(.*\b(Array|Map|Nested)\(/s;

const WRITABLE_KINDS = ['', 'DEFAULT'];

/** `ColumnTypes` holds the type of each column, by its name. */
export type ColumnTypes = Readonly<Record<string, string>>;

interface WritableColumn {
  /** `label` is the column's name in JSON, with the colon. */
  readonly label: string;
  readonly encode: (value: unknown) => string;
}

export class RowEncoder {
  /** Values are checked against these types. */
  readonly types: ColumnTypes;
  readonly #table: string;
  readonly #ignoresUnknownFields: boolean;
  readonly #columns: readonly Column[];
  readonly #writable = new Map<string, WritableColumn>();
  readonly #nestedGroups: readonly (readonly Column[])[];

  constructor(
    settings: TableName & Pick<SinkSettings, 'unknownFields'>,
    columns: readonly Column[],
    warn: (message: string) => void,
  ) {
    const writable = columns.filter(({ kind }) => WRITABLE_KINDS.includes(kind));
    this.types = Object.fromEntries(writable.map(({ name, type }) => [name, type]));
    this.#table = quotedTable(settings);
    this.#ignoresUnknownFields = settings.unknownFields === 'ignore';
    this.#columns = columns;
    this.#nestedGroups = nestedGroupsOf(writable);
    for (const { name, type } of writable) {
      const column = { table: this.#table, type, ignoresUnknownFields: this.#ignoresUnknownFields, warn };
      const field = { path: name, column };
      const encode = strictEncoder(withLimitedRepeats(ruleFor(type, field), field), field);
      this.#writable.set(name, { label: `${JSON.stringify(name)}:`, encode });
    }
  }

  encode(record: unknown): string {
    if (!isRecord(record)) {
      throw new InputError(
        `clickhouseSink: a record must be an object with a field for each column, but is ${show(record)}.`,
      );
    }
    let fields = '';
    for (const name of Object.keys(record)) {
      const value = record[name];
      if (value === undefined) continue;
      const column = this.#writable.get(name);
      if (column) fields += `${fields === '' ? '' : ','}${column.label}${column.encode(value)}`;
      else if (!this.#ignoresUnknownFields) throw this.#unknownField(name);
    }
    for (const group of this.#nestedGroups) this.#checkLengths(group, record);
    return `{${fields}}\n`;
  }

  #checkLengths(group: readonly Column[], record: Record<string, unknown>): void {
    // The length of a DEFAULT expression's array is known only to ClickHouse.
    const lengths = group
      .filter(({ name, kind }) => kind === '' || record[name] !== undefined)
      .map(({ name }) => ({ name, length: lengthOf(record[name]) }));
    const [first] = lengths;
    const other = lengths.find(({ length }) => length !== first?.length);
    if (!first || !other) return;
    throw new InputError(
      `clickhouseSink: the fields ${show(first.name)} and ${show(other.name)} have ${first.length} and ` +
        `${other.length} elements, but in ${this.#table} they are one Nested column, whose arrays must be equally long.`,
    );
  }

  #unknownField(name: string): InputError {
    const field = `clickhouseSink: the field ${show(name)}`;
    const kind = this.#columns.find((column) => column.name === name)?.kind;
    if (kind)
      return new InputError(`${field} cannot be written: in ${this.#table} it is ${kind}. Leave it out.`);

    const names = [...this.#writable.keys()];
    const closest = names.find((other) => other.startsWith(`${name}.`)) ?? closestName(name, names);
    const advice = closest ? `Did you mean "${closest}"?` : "Add one, or set unknownFields: 'ignore'.";
    return new InputError(`${field} has no column in ${this.#table}. ${advice}`);
  }
}

/** ClickHouse takes arrays named `items.sku` and `items.qty` for parts of one Nested column. */
function nestedGroupsOf(columns: readonly Column[]): Column[][] {
  const groups = new Map<string, Column[]>();
  for (const column of columns) {
    const prefix = /^([^.]+)\../s.exec(column.name)?.[1];
    if (prefix === undefined || !column.type.startsWith('Array(')) continue;
    groups.set(prefix, [...(groups.get(prefix) ?? []), column]);
  }
  return [...groups.values()].filter(({ length }) => length > 1);
}

function lengthOf(value: unknown): number {
  if (value instanceof Set) return value.size;
  return Array.isArray(value) ? value.length : 0;
}

/**
 * Limits shared references in a whole column. JSON repeats an object for each reference, which nesting can
 * multiply.
 */
function withLimitedRepeats(rule: TypeRule, { path, column }: Field): TypeRule {
  if (!MAY_MULTIPLY.test(column.type)) return rule;
  return {
    ...rule,
    encode(value) {
      if (!hasTooManyRepeats(value)) return rule.encode(value);
      throw new InputError(`clickhouseSink: the field ${show(path)} ${REPEATS_PROBLEM}. ${REPEATS_ADVICE}`);
    },
  };
}
