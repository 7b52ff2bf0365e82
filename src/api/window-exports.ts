export { countEvictor, timeEvictor, type Evictor, type TimedRecord } from './evictors.js';
export type { BoundedJoin, IntervalJoin, PairInfo } from './interval-join.js';
export {
  countTrigger,
  earlyTrigger,
  purging,
  type Trigger,
  type TriggerAction,
  type TriggerContext,
} from './triggers.js';
export type { Aggregate, Firing, WindowInfo, WindowProcess, WindowSum } from './window-functions.js';
export type { JoinedWindows, JoinRecord, WindowJoin } from './window-join.js';
export type { WindowedStream } from './windowed-stream.js';
export {
  countWindow,
  globalWindow,
  session,
  sliding,
  tumbling,
  type WindowAssigner,
  type WindowOptions,
} from './windows.js';
