export { IntervalJoin } from './interval-join.js';
export { WindowJoin } from './window-join.js';
