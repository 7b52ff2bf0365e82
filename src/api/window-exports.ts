export type { WindowedStream } from './windowed-stream.js';
export {
  tumbling,
  type Aggregate,
  type WindowAssigner,
  type WindowInfo,
  type WindowOptions,
  type WindowSum,
} from './windows.js';
