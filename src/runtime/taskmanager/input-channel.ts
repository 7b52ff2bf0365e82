import type { TaskId } from '../../graph/plan.js';
import type { Receiver } from '../exchange/data-link.js';
import type { Subscription } from '../exchange/network.js';
import type { Item, Records } from '../exchange/output-channel.js';

export type Subscribe = (receiver: Omit<Receiver, 'onLost'>) => Subscription;

export interface ChannelTraits {
  /** Missing for records from a snapshot. */
  readonly sender?: TaskId | undefined;
  /** The name that a snapshot holds its records under. Without one, barriers wait behind them. */
  readonly input?: string | undefined;
  /** It leads to the step's second input. */
  readonly second?: boolean | undefined;
  /** It joins two steps of one loop. `feedback` leads back to the first. */
  readonly inLoop?: boolean | undefined;
  readonly feedback?: boolean | undefined;
  /** It holds records from a snapshot, which are before every barrier. */
  readonly restored?: boolean | undefined;
}

/** What has come from one sender, or from a snapshot, and is yet to be processed. Barriers are kept apart. */
export class InputChannel {
  readonly traits: ChannelTraits;
  subscription: Subscription | undefined;
  /** These count items, so that a barrier's place is a number. */
  received = 0;
  taken = 0;
  /** Of the records that wait, roughly. */
  bytes = 0;
  ended = false;
  readonly #items: Item[] = [];

  constructor(traits: ChannelTraits) {
    this.traits = traits;
  }

  get isEmpty(): boolean {
    return this.#items.length === 0;
  }

  push(item: Item): void {
    const isMarked = item.type === 'records' && this.traits.second;
    this.#items.push(isMarked ? { ...item, second: true } : item);
    this.received++;
    if (item.type === 'records') this.bytes += item.bytes ?? 0;
  }

  /** The next item, or the first records of it. Until its last records are, an item is not `taken`. */
  take(recordsMax: number): Item {
    const item = this.#items[0] as Item;
    if (item.type === 'records' && item.values.length > recordsMax) {
      this.#items[0] = sliceOf(item, recordsMax, Infinity);
      return { ...sliceOf(item, 0, recordsMax), watermark: -Infinity, idle: false };
    }
    this.#items.shift();
    this.taken++;
    if (item.type === 'records') this.bytes -= item.bytes ?? 0;
    return item;
  }

  /** The items that wait, up to the one with this number. */
  waitingUpTo(place: number): Item[] {
    return this.#items.slice(0, Math.max(0, place - this.taken));
  }
}

function sliceOf(records: Records, start: number, end: number): Records {
  const { values, times, keys } = records;
  return {
    ...records,
    values: values.slice(start, end),
    times: times?.slice(start, end),
    keys: keys?.slice(start, end),
  };
}
