// Converts fields to a Parquet schema, with the layout that Iceberg's spec requires.
import type { ParquetWriter } from 'hyparquet-writer';
import { decimalBytes, type DecimalType, type Field, type PrimitiveType, type SimpleType } from './fields.js';

type SchemaElement = ParquetWriter['schema'][number];
type Layout = Omit<SchemaElement, 'name'>;

const SIMPLE_LAYOUTS: Readonly<Record<SimpleType, Layout>> = {
  boolean: { type: 'BOOLEAN' },
  int: { type: 'INT32' },
  long: { type: 'INT64' },
  float: { type: 'FLOAT' },
  double: { type: 'DOUBLE' },
  string: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
  uuid: { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16, logical_type: { type: 'UUID' } },
  binary: { type: 'BYTE_ARRAY' },
  date: { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } },
  time: { type: 'INT64', logical_type: { type: 'TIME', isAdjustedToUTC: false, unit: 'MICROS' } },
  timestamp: { type: 'INT64', logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: false, unit: 'MICROS' } },
  timestamptz: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MICROS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MICROS' },
  },
};

export function parquetSchema(fields: readonly Field[]): SchemaElement[] {
  return [{ name: 'table', num_children: fields.length }, ...fields.flatMap(elementsOf)];
}

function elementsOf({ id, name, required, type }: Field): SchemaElement[] {
  const element: SchemaElement = { name, field_id: id, repetition_type: required ? 'REQUIRED' : 'OPTIONAL' };
  switch (type.kind) {
    case 'struct':
      return [{ ...element, num_children: type.fields.length }, ...type.fields.flatMap(elementsOf)];
    case 'list':
      return [
        { ...element, num_children: 1, converted_type: 'LIST', logical_type: { type: 'LIST' } },
        { name: 'list', num_children: 1, repetition_type: 'REPEATED' },
        ...elementsOf(type.element),
      ];
    case 'map':
      return [
        { ...element, num_children: 1, converted_type: 'MAP', logical_type: { type: 'MAP' } },
        { name: 'key_value', num_children: 2, repetition_type: 'REPEATED' },
        ...elementsOf(type.key),
        ...elementsOf(type.value),
      ];
    default:
      return [{ ...element, ...layoutOf(type) }];
  }
}

function layoutOf(type: PrimitiveType): Layout {
  if (type.kind === 'decimal') return decimalLayout(type);
  if (type.kind === 'fixed') return { type: 'FIXED_LEN_BYTE_ARRAY', type_length: type.length };
  return SIMPLE_LAYOUTS[type.kind];
}

function decimalLayout(type: DecimalType): Layout {
  const { precision, scale } = type;
  const decimal: Layout = {
    converted_type: 'DECIMAL',
    precision,
    scale,
    logical_type: { type: 'DECIMAL', precision, scale },
  };
  if (precision <= 9) return { ...decimal, type: 'INT32' };
  if (precision <= 18) return { ...decimal, type: 'INT64' };
  return { ...decimal, type: 'FIXED_LEN_BYTE_ARRAY', type_length: decimalBytes(type) };
}
