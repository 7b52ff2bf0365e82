// What the rules for all column types share.
import { InputError } from '../../../support/errors.js';
import { show } from '../../../support/record-text.js';

export interface TypeRule {
  /** Completes "takes ...". */
  readonly takes: string;
  /** Gives undefined for a value that does not fit. A container throws for a part that does not. */
  readonly encode: (value: unknown) => string | undefined;
}

/** What is the same for every part of a column's value. */
export interface ColumnContext {
  /** The table's name, in quotes. */
  readonly table: string;
  readonly type: string;
  readonly ignoresUnknownFields: boolean;
  readonly warn: (message: string) => void;
}

/** A column, or a part of one at any depth. All messages about a value go through its field. */
export interface Field {
  /** Such as `items[].qty`. */
  readonly path: string;
  readonly column: ColumnContext;
  /** Set below the column itself. */
  readonly isNested?: boolean;
  /** Set where the sink once passed on any JSON, so that jobs may rely on ClickHouse's conversions. */
  readonly allowsConversion?: boolean;
  /** Set in a JSON column, which ClickHouse parses as a whole before it applies the types. */
  readonly isInJson?: boolean;
}

export type RuleFor = (type: string, field: Field) => TypeRule;

export function partOf(field: Field, step: string): Field {
  return { ...field, path: field.path + step, isNested: true };
}

/** The rule's encoder, but throwing for a value that does not fit. */
export function strictEncoder({ encode, takes }: TypeRule, field: Field): (value: unknown) => string {
  return (value) => encode(value) ?? refuse(field, value, takes);
}

export function refuse({ path, column, isNested }: Field, value: unknown, takes: string): never {
  throw new InputError(
    `clickhouseSink: the field ${show(path)} is ${show(value)}, but its column in ${column.table} ` +
      `has the type ${column.type}, which ${isNested ? 'in that place ' : ''}takes ${takes}.`,
  );
}

/** Gives a function that warns of the first value that it is called with, and ignores the others. */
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
