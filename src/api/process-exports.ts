export type {
  Collector,
  Key,
  KeyedProcess,
  ProcessContext,
  ProcessHandlers,
  TimeDomain,
  Timers,
  ValueState,
} from './process.js';
export type { CommitContext, Sink, SinkWriter } from './sink.js';
