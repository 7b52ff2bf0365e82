import type { Feed } from './recorder.js';

export class IntervalJoin<_K, _Left, _Right> {
  /** @internal */
  readonly feed: Feed;

  /** @internal */
  constructor(feed: Feed) {
    this.feed = feed;
  }
}

export class WindowJoin<K, Left, Right> extends IntervalJoin<K, Left, Right> {}
