export type {
  AsyncCall,
  AsyncHandlers,
  AsyncOptions,
  AsyncProcess,
  MapAsyncOptions,
  RetryOptions,
} from './async.js';
export type {
  BroadcastConnectedStreams,
  BroadcastContext,
  BroadcastHandlers,
  ConnectedHandlers,
  ConnectedStreams,
  KeyedBroadcastConnectedStreams,
  KeyedBroadcastContext,
  KeyedConnectedStreams,
} from './connect.js';
export type {
  Collector,
  Key,
  KeyedProcess,
  Process,
  ProcessContext,
  ProcessHandlers,
  RecordHandlers,
  StepContext,
  TimeDomain,
  Timers,
  UnkeyedContext,
} from './process.js';
export type { RunningSum } from './running.js';
export type {
  CleanUpContext,
  CommitContext,
  Sink,
  SinkCommitter,
  SinkContext,
  SinkState,
  SinkWriter,
} from './sink.js';
export type {
  AggregatingState,
  BroadcastState,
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
} from './state.js';
export type { BroadcastStream } from './stream.js';
