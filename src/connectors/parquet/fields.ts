// A field is a validated column. Its types are those of Iceberg's format v2.

export const SIMPLE_TYPES = [
  'boolean',
  'int',
  'long',
  'float',
  'double',
  'string',
  'uuid',
  'binary',
  'date',
  'time',
  'timestamp',
  'timestamptz',
] as const;
export type SimpleType = (typeof SIMPLE_TYPES)[number];

export interface DecimalType {
  readonly kind: 'decimal';
  readonly precision: number;
  readonly scale: number;
}

export type PrimitiveType =
  { readonly kind: SimpleType } | DecimalType | { readonly kind: 'fixed'; readonly length: number };

export type FieldType =
  | PrimitiveType
  | { readonly kind: 'struct'; readonly fields: readonly Field[] }
  | { readonly kind: 'list'; readonly element: Field }
  | { readonly kind: 'map'; readonly key: Field; readonly value: Field };

export interface Field {
  readonly id: number;
  readonly name: string;
  readonly required: boolean;
  readonly type: FieldType;
}

/**
 * A `Primitive` is a value in its stored form. A date is a number of days, times are microseconds as a
 * bigint, a decimal is an unscaled bigint, and a UUID is 16 bytes.
 */
export type Primitive = boolean | number | bigint | string | Uint8Array;
/** A map is an array of rows with a `key` and a `value`. */
export type Value = Primitive | null | readonly Value[] | Row;
export interface Row {
  readonly [name: string]: Value;
}

/** A `ScalarField` has one value in each row: it is primitive, and is not within a list or a map. */
export interface ScalarField {
  readonly id: number;
  readonly path: readonly string[];
  readonly type: PrimitiveType;
}

const PRECISION_MAX = 38;

export function parsePrimitive(name: string): PrimitiveType | undefined {
  const simple = SIMPLE_TYPES.find((kind) => kind === name);
  if (simple) return { kind: simple };

  const length = Number(/^fixed\[\s*(\d{1,9})\s*\]$/.exec(name)?.[1]);
  if (length > 0) return { kind: 'fixed', length };

  const digits = /^decimal\(\s*(\d+)\s*,\s*(\d+)\s*\)$/.exec(name);
  const [precision, scale] = [Number(digits?.[1]), Number(digits?.[2])];
  const isDecimal = precision > 0 && precision <= PRECISION_MAX && scale <= precision;
  return isDecimal ? { kind: 'decimal', precision, scale } : undefined;
}

export function nameOfType(type: FieldType): string {
  if (type.kind === 'decimal') return `decimal(${type.precision},${type.scale})`;
  return type.kind === 'fixed' ? `fixed[${type.length}]` : type.kind;
}

export function scalarFields(fields: readonly Field[], parents: readonly string[] = []): ScalarField[] {
  return fields.flatMap(({ id, name, type }) => {
    const path = [...parents, name];
    if (type.kind === 'struct') return scalarFields(type.fields, path);
    return type.kind === 'list' || type.kind === 'map' ? [] : [{ id, path, type }];
  });
}

/** Returns the fewest bytes that hold every decimal of this precision, with its sign. */
export function decimalBytes({ precision }: DecimalType): number {
  return Math.ceil(((10n ** BigInt(precision) - 1n).toString(2).length + 1) / 8);
}

/** Orders two values of one type as readers do: text by its UTF-8 bytes, and -0 before 0. */
export function comparePrimitives(a: Primitive, b: Primitive): number {
  if (typeof a === 'string' && typeof b === 'string') return Buffer.compare(Buffer.from(a), Buffer.from(b));
  if (a instanceof Uint8Array && b instanceof Uint8Array) return Buffer.compare(a, b);
  if (a === 0 && b === 0) return Number(Object.is(b, -0)) - Number(Object.is(a, -0));
  return a < b ? -1 : Number(a > b);
}
