// The types and helpers that the rules of all column types share.
import { InputError } from '../../../support/errors.js';
import { show } from '../../../support/record-text.js';

export interface TypeRule {
  /** `expected` completes the sentence "the type takes ...". */
  readonly expected: string;
  /**
   * Returns the JSON, or undefined for a value that does not fit. A container throws for a part that does not
   * fit.
   */
  readonly encode: (value: unknown) => string | undefined;
}

/** A `ColumnContext` is the same for every part of a column's value. */
export interface ColumnContext {
  /** `table` is the table's quoted name. */
  readonly table: string;
  readonly type: string;
  readonly ignoresUnknownFields: boolean;
  readonly warn: (message: string) => void;
}

/** A `Field` is a column, or a part of one at any depth. Every message about a value names its field. */
export interface Field {
  /** `path` looks like `items[].qty`. */
  readonly path: string;
  readonly column: ColumnContext;
  /** `isNested` is set for a part of a column. */
  readonly isNested?: boolean;
  /**
   * `allowsConversion` is set where release 0.1.0 passed on any JSON, so jobs may rely on ClickHouse's
   * conversions.
   */
  readonly allowsConversion?: boolean;
  /** `isInJson` is set in a JSON column, which ClickHouse parses as a whole before it applies the types. */
  readonly isInJson?: boolean;
}

export type RuleFor = (type: string, field: Field) => TypeRule;

export function partOf(field: Field, segment: string): Field {
  return { ...field, path: field.path + segment, isNested: true };
}

/** Returns an encoder that throws for a value that does not fit the rule. */
export function strictEncoder({ encode, expected }: TypeRule, field: Field): (value: unknown) => string {
  return (value) => encode(value) ?? reject(field, value, expected);
}

export function reject({ path, column, isNested }: Field, value: unknown, expected: string): never {
  throw new InputError(
    `clickhouseSink: the field ${show(path)} is ${show(value)}, but its column in ${column.table} ` +
      `has the type ${column.type}, which ${isNested ? 'in that place ' : ''}takes ${expected}.`,
  );
}

/** Returns a function that warns of the first value that it is called with, and ignores the others. */
export function warnOnce({ path, column }: Field, consequence: string): (value: unknown) => void {
  let hasWarned = false;
  return (value) => {
    if (hasWarned) return;
    hasWarned = true;
    column.warn(
      `clickhouseSink: the field ${show(path)} is ${show(value)}, and its column in ${column.table} ` +
        `has the type ${column.type}. ${consequence} Further such values are not reported.`,
    );
  };
}
