// The Avro codec, which Kafka's Avro format and Iceberg's manifests share. `parseSchema` turns JSON into the
// `Schema` of this file, in which all names are resolved, and `compileReader` and `compileWriter` turn that
// into functions. The codec never changes a value silently: it throws a `ValueError`, or reports the change.
import type { FieldPath } from '../../support/field-changes.js';
import type { LogicalType } from './logical-types.js';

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
  /** `default` is the value in the schema's JSON, or undefined if the field has no default. */
  readonly default: unknown;
}

export function logicalOf(schema: Schema): LogicalType | undefined {
  return 'logical' in schema ? schema.logical : undefined;
}

/** Returns the name of a type as error messages show it. */
export function nameOf(schema: Schema): string {
  if (schema.kind === 'union') return schema.branches.map(nameOf).join(' or ');
  if (schema.kind === 'fixed') return schema.logical?.name ?? `fixed ${schema.name} of ${schema.size} bytes`;
  return logicalOf(schema)?.name ?? ('name' in schema ? `${schema.kind} ${schema.name}` : schema.kind);
}

/** Returns the path by which a warning names a field, such as `shop.Order.price`. */
export function fieldPathOf(record: RecordSchema, field: Field): FieldPath {
  return [...record.name.split('.'), field.name];
}
