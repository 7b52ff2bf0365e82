// All that a writer takes from a table's schema, partition spec and properties.
import type { Field, Row } from '../parquet/fields.js';
import { rowConverter } from '../parquet/rows.js';
import type { FileStatistics } from '../parquet/statistics.js';
import { metricsMaker, type ColumnMetrics } from './manifests/column-metrics.js';
import type { PartitionSpec } from './table/partition-spec.js';
import type { Table } from './table/table.js';

/** Iceberg's own default. */
const FILE_BYTES_DEFAULT = 512 * 1024 * 1024;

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
    metricsOf: metricsMaker(table),
    fileBytesMax: table.positiveProperty('write.target-file-size-bytes', FILE_BYTES_DEFAULT),
  };
}

/** The text changes with the schema or the spec. Their ids are not enough, since those of removed ones are used again. */
export function versionOf(table: Table): string {
  const specId = table.metadata['default-spec-id'];
  return JSON.stringify([table.fields(), specId, table.specFields(specId)]);
}
