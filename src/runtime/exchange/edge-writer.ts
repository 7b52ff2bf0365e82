import type { Partitioning } from '../../api/graph.js';
import type { TargetChooser } from '../../graph/targets.js';
import { sumOf } from '../../support/lists.js';
import type { ThreadClock } from '../../support/thread-clock.js';
import type { Batch } from '../batch/batch.js';
import type { Counters, OperatorInput, Work } from '../operators/operator.js';
import type { Combiner } from './combiner.js';
import { Subpartition } from './subpartition.js';
import type { Item, OutputChannel } from './output-channel.js';
import { Packer } from './packer.js';

/** A flush may send a message to each receiver, so with many of them it comes less often. */
const FLUSH_AFTER_MS = { least: 5, perReceiver: 0.5, most: 100 };
/** How many batches an edge may make without credit, on top of one for each receiver. */
const OVERDRAFT_MAX = 64;

export interface EdgeRoute {
  readonly partitioning: Partitioning;
  /** One for each subtask that this one sends to. */
  readonly outlets: readonly OutputChannel[];
  /** Undefined if each of them gets every record. */
  readonly choose: TargetChooser | undefined;
  /** Records may follow a loop's final watermark, so here it goes only with the end, or with a drain. */
  readonly leavesLoop?: boolean | undefined;
  readonly combiner?: Combiner | undefined;
}

/** The task, as an edge that leaves it sees it. */
export interface Sender {
  readonly clock: ThreadClock;
  readonly counters: Counters;
  readonly signal: AbortSignal;
  /** Whether the work at hand is to be finished without credit, since an unaligned barrier waits for it. */
  mayOverdraw(): boolean;
  /** A receiver has room again. */
  wake(): void;
  fail(error: unknown): void;
}

/** Deals records out to the next chain. It copies each, so a local edge behaves as a remote one does. */
export class EdgeWriter implements OperatorInput {
  readonly #packer: Packer;
  readonly #lanes: readonly Subpartition[];
  readonly #route: EdgeRoute;
  readonly #sender: Sender;
  readonly #flushAfterMs: number;
  #resume: (() => void) | undefined;
  #cancelFlush: (() => void) | undefined;

  constructor(route: EdgeRoute, sender: Sender) {
    this.#packer = new Packer(route.partitioning);
    this.#lanes = route.outlets.map((outlet) => new Subpartition(outlet, sender.clock));
    this.#route = route;
    this.#sender = sender;
    const { least, perReceiver, most } = FLUSH_AFTER_MS;
    this.#flushAfterMs = Math.min(most, Math.max(least, perReceiver * route.outlets.length));
    sender.signal.addEventListener('abort', () => this.#cancelFlush?.());
    for (const outlet of route.outlets) {
      outlet.onCleared = () => {
        this.reconsider();
        sender.wake();
      };
    }
  }

  /** The batches that are more than the receivers have room for. */
  get excess(): number {
    return this.#route.outlets.reduce((sum, { excess }) => sum + excess, 0);
  }

  /** Whether it has put the work at hand on hold. */
  get awaitsCredit(): boolean {
    return this.#resume !== undefined;
  }

  get encodedBytes(): number {
    return sumOf(this.#route.outlets, ({ encodedBytes }) => encodedBytes);
  }

  *process(batch: Batch): Work {
    this.#sender.counters.recordsOut += batch.values.length;
    let index = 0;
    while (index < batch.values.length) {
      index += this.#deal(batch, index);
      this.#flushSoon();
      while (this.#mustWait()) yield new Promise<void>((resolve) => (this.#resume = resolve));
    }
  }

  // oxlint-disable-next-line require-yield -- a watermark never waits for credit
  *advance(watermark: number): Work {
    if (watermark === Infinity && this.#route.leavesLoop) return;
    if (this.#route.combiner?.isCrossedBy(watermark)) this.#sendCombined();
    for (const lane of this.#lanes) lane.watermark = Math.max(lane.watermark, watermark);
    this.#flushSoon();
  }

  setIdle(isIdle: boolean): void {
    if (isIdle) this.#sendCombined();
    for (const lane of this.#lanes) lane.isIdle = isIdle;
    this.#flushSoon();
  }

  /** Sends the item to every subtask, behind all records so far. It does not wait for credit. */
  broadcast(item: Item): void {
    const isDrain = item.type === 'barrier' && item.barrier.afterwards === 'drain';
    this.#sendCombined();
    for (const lane of this.#lanes) {
      if (isDrain && this.#route.leavesLoop) lane.watermark = Infinity;
      lane.flush();
      lane.outlet.send(item);
    }
  }

  rushBarrier(): void {
    for (const outlet of this.#route.outlets) outlet.rushBarrier();
  }

  /** To be called when `mayOverdraw` may have changed. */
  reconsider(): void {
    this.#resume?.();
    this.#resume = undefined;
  }

  /** Sends what has been gathered to each receiver that has room, and tries the others again soon. */
  flush(): void {
    if (this.excess === 0) this.#sendCombined();
    for (const lane of this.#lanes) {
      if (lane.outlet.excess > 0) this.#flushSoon();
      else lane.flush();
    }
  }

  #mustWait(): boolean {
    const { excess } = this;
    return excess > 0 && (excess > OVERDRAFT_MAX + this.#lanes.length || !this.#sender.mayOverdraw());
  }

  /** Deals out one parcel of records from `start` on, and says how many that were. */
  #deal(batch: Batch, start: number): number {
    const { choose, partitioning, combiner } = this.#route;
    const lanes = this.#lanes;
    const parcel = this.#packer.pack(batch, start);
    const { values, keys } = parcel;

    if (combiner?.offer(parcel)) {
      if (combiner.isFull) this.#sendCombined();
    } else if (!choose) {
      for (const lane of lanes) lane.addAll(lane === lanes[0] ? parcel : this.#packer.pack(batch, start));
    } else if (partitioning.kind === 'global' || (lanes.length === 1 && partitioning.kind !== 'custom')) {
      lanes[0]?.addAll(parcel);
    } else {
      for (let index = 0; index < values.length; index++) {
        lanes[choose(values[index], keys?.[index])]?.add(parcel, index);
      }
    }
    return values.length;
  }

  #sendCombined(): void {
    const { combiner, choose } = this.#route;
    if (!combiner || combiner.isEmpty || !choose) return;
    const shares = combiner.take(this.#lanes.length, (key) => choose(undefined, key));
    shares.forEach((share, index) => this.#lanes[index]?.sendCombined(share, share.bytes));
  }

  #flushSoon(): void {
    this.#cancelFlush ??= this.#sender.clock.after(this.#flushAfterMs, () => {
      this.#cancelFlush = undefined;
      try {
        this.flush();
      } catch (error) {
        this.#sender.fail(error);
      }
    });
  }
}
