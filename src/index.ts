export type { ConnectorContext, SubtaskContext } from './api/connector.js';
export { defineJob, type Environment, type Job } from './api/job.js';
export type {
  Collector,
  Key,
  KeyedProcess,
  ProcessContext,
  ProcessHandlers,
  TimeDomain,
  Timers,
  ValueState,
} from './api/process.js';
export type { CommitContext, Sink, SinkWriter } from './api/sink.js';
export type { Source, SourceBatch, SourceReader, Split, SplitsContext } from './api/source.js';
export type { KeyedStream, SinkStep, Stream, WatermarkOptions, WindowedStream } from './api/stream.js';
export {
  tumbling,
  type Aggregate,
  type WindowAssigner,
  type WindowInfo,
  type WindowOptions,
  type WindowSum,
} from './api/windows.js';
export type { Duration } from './config/duration.js';
export * from './connectors/index.js';
