import type { Field, Row } from '../parquet/fields.js';
import { rowConverter } from '../parquet/rows.js';
import type { FileStatistics } from '../parquet/statistics.js';
import { metricsCollector, type ColumnMetrics } from './manifests/column-metrics.js';
import type { PartitionSpec } from './table/partition-spec.js';
import type { Table } from './table/table.js';

/** This is Iceberg's default for `write.target-file-size-bytes`. */
const FILE_BYTES_DEFAULT = 512 * 1024 * 1024;

/** A `WriteLayout` is all that a writer derives from a table's schema, partition spec and properties. */
export interface WriteLayout {
  readonly table: Table;
  readonly fields: readonly Field[];
  readonly spec: PartitionSpec;
  readonly toRow: (record: unknown) => Row;
  readonly metricsOf: (file: FileStatistics) => ColumnMetrics;
  readonly fileBytesMax: number;
}

export function layoutOf(table: Table): WriteLayout {
  const fields = table.fields();
  return {
    table,
    fields,
    spec: table.spec(),
    toRow: rowConverter(fields, `icebergSink (${table.name})`),
    metricsOf: metricsCollector(table),
    fileBytesMax: table.positiveProperty('write.target-file-size-bytes', FILE_BYTES_DEFAULT),
  };
}

/**
 * Returns text that changes with the schema or the spec. Their ids are not enough, since removed ids are
 * reused.
 */
export function versionOf(table: Table): string {
  const specId = table.metadata['default-spec-id'];
  return JSON.stringify([table.fields(), specId, table.specFields(specId)]);
}
