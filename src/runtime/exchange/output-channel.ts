import type { Barrier } from '../control/messages.js';
import type { Batch } from '../batch/batch.js';

/** The watermark and the idleness hold after the records. */
export interface Records extends Batch {
  readonly type: 'records';
  readonly watermark: number;
  readonly idle?: boolean | undefined;
  /** Roughly. */
  readonly bytes?: number | undefined;
}

/** Goes round a loop behind all records so far, to find out whether any are left. */
export interface LoopMarker {
  readonly type: 'probe';
  /** The loop has been empty once, so each task lets the final watermark pass before the probe. */
  readonly isFinal: boolean;
}

/** What the subtasks at the start of a loop tell each other. */
export type LoopNews =
  | { readonly type: 'vote'; readonly round: number; readonly wasBusy: boolean }
  | { readonly type: 'load'; readonly load: 'light' | 'heavy' | 'full' };

/** What travels on a channel, in order. */
export type Item =
  | Records
  | LoopMarker
  | LoopNews
  | { readonly type: 'barrier'; readonly barrier: Barrier }
  | { readonly type: 'end' };

/** The sending end of a channel. Each batch costs a credit, which the receiver gives back once it is done. */
export class OutputChannel {
  /** These two are set by the sending task, once there is one. */
  onLost: ((reason: string) => void) | undefined;
  onCleared: (() => void) | undefined;
  /** Whether its items are encoded for another thread. */
  isRemote = false;
  /** Of the records that were. */
  encodedBytes = 0;
  readonly #backlog: Item[] = [];
  #deliver: ((item: Item) => void) | undefined;
  #credits = 0;
  /** How many items at the front of the backlog go out with or without credit. */
  #rushed = 0;

  /** The items that are more than the receiver has room for, whether they wait here or were rushed. */
  get excess(): number {
    return this.#backlog.length + Math.max(0, -this.#credits);
  }

  /** Never refuses. To bound memory, make no more while there is an excess. */
  send(item: Item): void {
    this.#backlog.push(item);
    this.#drain();
  }

  /**
   * Sends a waiting barrier now, and all that is before it, on credit. The receiver then has every record
   * that the barrier is to overtake, so in-flight records are saved at that end alone.
   */
  rushBarrier(): void {
    this.#rushed = this.#backlog.findLastIndex(({ type }) => type === 'barrier') + 1;
    this.grant(0);
  }

  attach(deliver: (item: Item) => void): void {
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
      const cost = this.#backlog[0]?.type === 'records' ? 1 : 0;
      if (this.#rushed > 0) this.#rushed--;
      else if (cost > 0 && this.#credits <= 0) return;
      this.#credits -= cost;
      this.#deliver(this.#backlog.shift() as Item);
    }
  }
}
