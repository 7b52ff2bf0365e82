import type { Barrier } from '../control/messages.js';
import type { Batch } from '../batch/batch.js';

/** A batch on a channel. `watermark` and `idle` take effect after its records. */
export interface RecordsItem {
  readonly type: 'records';
  readonly batch: Batch;
  readonly watermark: number;
  readonly idle?: boolean | undefined;
  /** `bytes` is an estimate of the batch's size in memory. */
  readonly bytes?: number | undefined;
}

/** A batch for another slot is encoded as its records arrive. The packet has room for its headers. */
export interface EncodedItem extends Omit<RecordsItem, 'type' | 'batch'> {
  readonly type: 'encoded';
  readonly packet: Buffer;
}

/** A loop marker goes round a loop behind all records so far, to find out whether any are left. */
export interface LoopMarker {
  readonly type: 'loopMarker';
  /**
   * A final marker is sent once the loop has been empty. Each task then emits the final watermark ahead of
   * it.
   */
  readonly isFinal: boolean;
}

/** The subtasks at the start of a loop send each other these events. */
export type LoopEvent =
  | { readonly type: 'vote'; readonly round: number; readonly wasBusy: boolean }
  | { readonly type: 'load'; readonly load: 'light' | 'heavy' | 'full' };

/** A channel carries these items, and keeps their order. */
export type ChannelItem =
  | RecordsItem
  | LoopMarker
  | LoopEvent
  | { readonly type: 'barrier'; readonly barrier: Barrier }
  | { readonly type: 'end' };

export type OutgoingItem = ChannelItem | EncodedItem;

/**
 * The sending end of a channel. Each batch costs a credit, which the receiver returns once it has processed
 * the batch.
 */
export class OutputChannel {
  /** The sending task sets these two callbacks. The channel may exist before that task does. */
  onLost: ((reason: string) => void) | undefined;
  onCleared: (() => void) | undefined;
  /** Whether the channel's receiver is in another slot, so that its batches must be encoded. */
  isRemote = false;
  /** `encodedBytes` is the total size of the batches that were encoded for another thread. */
  encodedBytes = 0;
  readonly #backlog: OutgoingItem[] = [];
  #deliver: ((item: OutgoingItem) => void) | undefined;
  #credits = 0;
  /** This many items at the front of the backlog are sent with or without credit. */
  #forced = 0;

  /**
   * The number of items for which the receiver has no room, whether they wait here or were sent without
   * credit.
   */
  get excess(): number {
    return this.#backlog.length + Math.max(0, -this.#credits);
  }

  /** Accepts every item. To bound memory, the caller must stop producing while there is an excess. */
  send(item: OutgoingItem): void {
    this.#backlog.push(item);
    this.#drain();
  }

  /**
   * Sends a waiting barrier and all items before it at once, without credit. The receiver then has every
   * record that the barrier is to overtake, so in-flight records are saved at the receiving end alone.
   */
  flushBarrier(): void {
    this.#forced = this.#backlog.findLastIndex(({ type }) => type === 'barrier') + 1;
    this.grant(0);
  }

  attach(deliver: (item: OutgoingItem) => void): void {
    this.#deliver = deliver;
  }

  grant(credits: number): void {
    const hadExcess = this.excess > 0;
    this.#credits += credits;
    this.#drain();
    if (hadExcess && this.excess === 0) this.onCleared?.();
  }

  #drain(): void {
    while (this.#deliver && this.#backlog.length > 0) {
      const { type } = this.#backlog[0] as OutgoingItem;
      const cost = type === 'records' || type === 'encoded' ? 1 : 0;
      if (this.#forced > 0) this.#forced--;
      else if (cost > 0 && this.#credits <= 0) return;
      this.#credits -= cost;
      this.#deliver(this.#backlog.shift() as OutgoingItem);
    }
  }
}
