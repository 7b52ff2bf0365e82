export { clickhouseSink } from './clickhouse-sink.js';
export type { ClickHouseSinkOptions } from './options.js';
