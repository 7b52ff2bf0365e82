import type { TaskId } from '../../graph/plan.js';
import { forSecondInput, sliceBatch } from '../batch/batch.js';
import type { Receiver } from './data-link.js';
import type { Subscription } from './network.js';
import type { ChannelItem } from './output-channel.js';

export type Subscribe = (receiver: Omit<Receiver, 'onLost'>) => Subscription;

export interface ChannelTraits {
  /** The sender is undefined for records from a snapshot. */
  readonly sender?: TaskId | undefined;
  /** A snapshot stores the channel's in-flight records under this name. If it has none, barriers never overtake. */
  readonly input?: string | undefined;
  /** Whether the channel leads to the step's second input. */
  readonly second?: boolean | undefined;
  /** Whether the channel connects two steps of one loop. */
  readonly inLoop?: boolean | undefined;
  /** Whether the channel leads back to the first step of a loop. */
  readonly feedback?: boolean | undefined;
  /** Whether the channel holds records from a snapshot, which are before every barrier. */
  readonly restored?: boolean | undefined;
}

/**
 * The receiving end of a channel. It queues the items from one sender, or from a snapshot, until the task
 * processes them. Barriers bypass the queue and go to the barrier handler.
 */
export class InputChannel {
  readonly traits: ChannelTraits;
  subscription: Subscription | undefined;
  /** `received` and `taken` count items, so that a barrier's position in the channel is a number. */
  received = 0;
  taken = 0;
  /** `bytes` is the estimated size of the queued records. */
  bytes = 0;
  ended = false;
  readonly #items: ChannelItem[] = [];

  constructor(traits: ChannelTraits) {
    this.traits = traits;
  }

  get isEmpty(): boolean {
    return this.#items.length === 0;
  }

  push(item: ChannelItem): void {
    const isSecond = item.type === 'records' && this.traits.second;
    this.#items.push(isSecond ? { ...item, batch: forSecondInput(item.batch) } : item);
    this.received++;
    if (item.type === 'records') this.bytes += item.bytes ?? 0;
  }

  /** Returns the next item, or the first records of it. An item counts as `taken` with its last records. */
  take(recordsMax: number): ChannelItem {
    const item = this.#items[0] as ChannelItem;
    if (item.type === 'records' && item.batch.values.length > recordsMax) {
      this.#items[0] = { ...item, batch: sliceBatch(item.batch, recordsMax) };
      return { ...item, batch: sliceBatch(item.batch, 0, recordsMax), watermark: -Infinity, idle: false };
    }
    this.#items.shift();
    this.taken++;
    if (item.type === 'records') this.bytes -= item.bytes ?? 0;
    return item;
  }

  /** Returns the queued items that are before this position. */
  queuedBefore(position: number): ChannelItem[] {
    return this.#items.slice(0, Math.max(0, position - this.taken));
  }
}
