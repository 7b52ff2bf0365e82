export { elements } from './elements/elements.js';
export { fileSink, type FileSinkOptions } from './file/file-sink.js';
export { fileSource, type FileSourceOptions } from './file/file-source.js';
export { sequence, type SequenceOptions } from './sequence/sequence.js';
export { socketSource, type SocketSourceOptions } from './socket/socket-source.js';
