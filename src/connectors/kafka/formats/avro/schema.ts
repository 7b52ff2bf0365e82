// An Avro schema with its names resolved, as reading and writing need it.
import type { FieldPath } from '../../../../support/field-changes.js';
import type { LogicalType } from './logical.js';

export type Schema =
  | PrimitiveSchema
  | FixedSchema
  | EnumSchema
  | RecordSchema
  | { readonly kind: 'array'; readonly items: Schema }
  | { readonly kind: 'map'; readonly items: Schema }
  | { readonly kind: 'union'; readonly branches: readonly Schema[] };

export interface PrimitiveSchema {
  readonly kind: 'null' | 'boolean' | 'int' | 'long' | 'float' | 'double' | 'bytes' | 'string';
  readonly logical: LogicalType | undefined;
}

export interface Named {
  readonly name: string;
  readonly aliases: readonly string[];
}

export interface FixedSchema extends Named {
  readonly kind: 'fixed';
  readonly size: number;
  readonly logical: LogicalType | undefined;
}

export interface EnumSchema extends Named {
  readonly kind: 'enum';
  readonly symbols: readonly string[];
  readonly default: unknown;
}

export interface RecordSchema extends Named {
  readonly kind: 'record';
  readonly fields: readonly Field[];
}

export interface Field extends Named {
  readonly schema: Schema;
  /** As the schema's JSON has it, or undefined if there is none. */
  readonly default: unknown;
}

export function logicalOf(schema: Schema): LogicalType | undefined {
  return 'logical' in schema ? schema.logical : undefined;
}

/** For messages. */
export function nameOf(schema: Schema): string {
  if (schema.kind === 'union') return schema.branches.map(nameOf).join(' or ');
  if (schema.kind === 'fixed') return schema.logical?.name ?? `fixed ${schema.name} of ${schema.size} bytes`;
  return logicalOf(schema)?.name ?? ('name' in schema ? `${schema.kind} ${schema.name}` : schema.kind);
}

/** How a warning names a field, such as `shop.Order.price`. */
export function placeOf(record: RecordSchema, field: Field): FieldPath {
  return [...record.name.split('.'), field.name];
}
