export { elements } from './elements/elements.js';
export { fileSink } from './file/file-sink.js';
export type { TimeFolders } from './file/bucket-assigner.js';
export type { FileSinkOptions } from './file/sink-options.js';
export { fileSource } from './file/file-source.js';
export type { FileSourceOptions } from './file/source-options.js';
export type { Columns, ColumnType } from './parquet/columns.js';
export { sequence, type SequenceOptions } from './sequence/sequence.js';
export { socketSource, type SocketSourceOptions } from './socket/socket-source.js';
