export { withChecks, type BadRecord, type RecordChecks } from './api/bad-records.js';
export { registerCodec, type Codec } from './api/codecs.js';
export type { ConnectorContext, JobManagerContext, SubtaskContext } from './api/connector.js';
export type { EnumeratedSource, SplitEnumerator } from './api/enumerated-source.js';
export type { Environment, Job } from './api/job.js';
export type { JobSettings } from './api/job-settings.js';
export type { LoopBody } from './api/loop.js';
export type { Counter, Histogram, Metrics } from './api/metrics.js';
export * from './api/process-exports.js';
export type { Schema } from './api/schema.js';
export { sideOutput, type SideOutput } from './api/side-output.js';
export type {
  AssignedSplits,
  Discovery,
  Source,
  SourceBatch,
  SourceContext,
  SourceReader,
  Split,
  SplitsContext,
} from './api/source.js';
export type { KeyedStream, SinkStep, Stream } from './api/stream.js';
export type { WatermarkOptions } from './api/watermarks.js';
export * from './api/window-exports.js';
export type { Duration } from './config/duration.js';
export * from './connectors/index.js';
export { defineJob } from './define-job.js';
export { OutageError } from './support/errors.js';
