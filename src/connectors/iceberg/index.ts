export type { Columns, ColumnType } from '../parquet/columns.js';
export { icebergSink } from './iceberg-sink.js';
export type { IcebergCatalogOptions, IcebergSinkOptions, IcebergTableDefinition } from './options.js';
