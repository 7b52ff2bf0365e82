// The Avro schemas of manifests and manifest lists in format v2. Readers go by the field ids.
import { decimalBytes, type PrimitiveType } from '../../parquet/fields.js';
import type { PartitionField } from '../table/partition-spec.js';

type AvroType = string | object;

export const MANIFEST_LIST_SCHEMA = record('manifest_file', [
  required(500, 'manifest_path', 'string'),
  required(501, 'manifest_length', 'long'),
  required(502, 'partition_spec_id', 'int'),
  required(517, 'content', 'int'),
  required(515, 'sequence_number', 'long'),
  required(516, 'min_sequence_number', 'long'),
  required(503, 'added_snapshot_id', 'long'),
  required(504, 'added_files_count', 'int'),
  required(505, 'existing_files_count', 'int'),
  required(506, 'deleted_files_count', 'int'),
  required(512, 'added_rows_count', 'long'),
  required(513, 'existing_rows_count', 'long'),
  required(514, 'deleted_rows_count', 'long'),
  optional(507, 'partitions', {
    type: 'array',
    'element-id': 508,
    items: record('r508', [
      required(509, 'contains_null', 'boolean'),
      optional(518, 'contains_nan', 'boolean'),
      optional(510, 'lower_bound', 'bytes'),
      optional(511, 'upper_bound', 'bytes'),
    ]),
  }),
  optional(519, 'key_metadata', 'bytes'),
]);

export function manifestSchema(partitionFields: readonly PartitionField[]): object {
  const partition = partitionFields.map(({ id, name, type }) => optional(id, avroName(name), avroType(type, id)));
  const dataFile = record('r2', [
    required(134, 'content', 'int'),
    required(100, 'file_path', 'string'),
    required(101, 'file_format', 'string'),
    required(102, 'partition', record('r102', partition)),
    required(103, 'record_count', 'long'),
    required(104, 'file_size_in_bytes', 'long'),
    optional(108, 'column_sizes', byColumn(117, 118, 'long')),
    optional(109, 'value_counts', byColumn(119, 120, 'long')),
    optional(110, 'null_value_counts', byColumn(121, 122, 'long')),
    optional(137, 'nan_value_counts', byColumn(138, 139, 'long')),
    optional(125, 'lower_bounds', byColumn(126, 127, 'bytes')),
    optional(128, 'upper_bounds', byColumn(129, 130, 'bytes')),
    optional(131, 'key_metadata', 'bytes'),
    optional(132, 'split_offsets', { type: 'array', 'element-id': 133, items: 'long' }),
    optional(135, 'equality_ids', { type: 'array', 'element-id': 136, items: 'int' }),
    optional(140, 'sort_order_id', 'int'),
  ]);
  return record('manifest_entry', [
    required(0, 'status', 'int'),
    optional(1, 'snapshot_id', 'long'),
    optional(3, 'sequence_number', 'long'),
    optional(4, 'file_sequence_number', 'long'),
    required(2, 'data_file', dataFile),
  ]);
}

/** Avro allows only letters, digits and underscores, and no digit first. */
export function avroName(name: string): string {
  return name.replace(/^\d|\W/g, (character) => `_x${character.charCodeAt(0).toString(16).toUpperCase()}`);
}

function avroType(type: PrimitiveType, id: number): AvroType {
  const fixed = (size: number): object => ({ type: 'fixed', name: `fixed_${id}`, size });
  switch (type.kind) {
    case 'binary':
      return 'bytes';
    case 'fixed':
      return fixed(type.length);
    case 'uuid':
      return { ...fixed(16), logicalType: 'uuid' };
    case 'decimal':
      return { ...fixed(decimalBytes(type)), logicalType: 'decimal', precision: type.precision, scale: type.scale };
    case 'date':
      return { type: 'int', logicalType: 'date' };
    case 'time':
      return { type: 'long', logicalType: 'time-micros' };
    case 'timestamp':
    case 'timestamptz':
      return { type: 'long', logicalType: 'timestamp-micros', 'adjust-to-utc': type.kind === 'timestamptz' };
    default:
      return type.kind;
  }
}

/** Avro's own maps have only strings as keys. */
function byColumn(keyId: number, valueId: number, type: AvroType): object {
  const pair = record(`k${keyId}_v${valueId}`, [required(keyId, 'key', 'int'), required(valueId, 'value', type)]);
  return { type: 'array', logicalType: 'map', items: pair };
}

function record(name: string, fields: readonly object[]): object {
  return { type: 'record', name, fields };
}

function required(id: number, name: string, type: AvroType): object {
  return { name, type, 'field-id': id };
}

function optional(id: number, name: string, type: AvroType): object {
  return { name, type: ['null', type], default: null, 'field-id': id };
}
