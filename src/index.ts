// This file lists everything that `streamjob` exports. Every name here is public.
export type { BadRecord, RecordChecks } from './api/bad-records.js';
export { registerCodec, type Codec } from './api/codecs.js';
export type { ConnectorContext, JobManagerContext, SubtaskContext } from './api/connector.js';
export type { EnumeratedSource, SplitEnumerator } from './api/enumerated-source.js';
export type { JobSettings } from './api/job-settings.js';
export type { Environment, Job } from './api/job.js';
export type { Counter, Histogram, Metrics } from './api/metrics.js';
export type {
  Collector,
  KeyedProcess,
  Process,
  ProcessContext,
  ProcessHandlers,
  RecordHandlers,
  StepContext,
  TimeDomain,
  Timers,
  UnkeyedContext,
} from './api/process/process.js';
export type {
  AsyncCall,
  AsyncHandlers,
  AsyncOptions,
  AsyncProcess,
  MapAsyncOptions,
  RetryOptions,
} from './api/process/async.js';
export type { RunningSum } from './api/process/running-aggregates.js';
export type {
  BroadcastContext,
  BroadcastHandlers,
  ConnectedHandlers,
  KeyedBroadcastContext,
} from './api/process/two-inputs.js';
export type { Schema } from './api/schema.js';
export { sideOutput, type SideOutput } from './api/side-output.js';
export type {
  CleanUpContext,
  CommitContext,
  Sink,
  SinkCommitter,
  SinkContext,
  SinkState,
  SinkWriter,
} from './api/sink.js';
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
export type {
  AggregatingState,
  BroadcastState,
  Key,
  ListState,
  MapRange,
  MapState,
  OperatorListState,
  ReducingState,
  StateAggregate,
  StateOptions,
  Ttl,
  ValueState,
  Versioning,
} from './api/process/state.js';
export type { BroadcastStream, KeyedStream, LoopBody, SinkStep, Stream } from './api/streams/stream.js';
export type {
  BroadcastConnectedStreams,
  ConnectedStreams,
  KeyedBroadcastConnectedStreams,
  KeyedConnectedStreams,
} from './api/streams/connected-streams.js';
export type { BoundedJoin, IntervalJoin, PairInfo } from './api/streams/interval-join.js';
export type { JoinedWindows, JoinRecord, WindowJoin } from './api/streams/window-join.js';
export type { WindowedStream } from './api/streams/windowed-stream.js';
export type { WatermarkOptions } from './api/watermarks.js';
export {
  countWindow,
  globalWindow,
  session,
  sliding,
  tumbling,
  type WindowAssigner,
  type WindowOptions,
} from './api/windows/assigners.js';
export { countEvictor, timeEvictor, type Evictor, type TimedRecord } from './api/windows/evictors.js';
export type { Aggregate, Firing, WindowInfo, WindowProcess, WindowSum } from './api/windows/functions.js';
export {
  countTrigger,
  earlyTrigger,
  purging,
  type Trigger,
  type TriggerAction,
  type TriggerContext,
} from './api/windows/triggers.js';
export { withChecks } from './api/with-checks.js';
export type { Duration } from './config/duration.js';
export * from './connectors/index.js';
export { defineJob } from './define-job.js';
export { OutageError } from './support/errors.js';
