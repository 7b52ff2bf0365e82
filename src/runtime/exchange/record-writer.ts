// The exchange moves records between tasks. A record writer divides a step's output among subpartitions, one for
// each receiver. Each subpartition sends batches on an output channel, which leads to an input channel in the same
// slot or in another.
//
// A channel keeps the order of records, watermarks and barriers. Each batch costs a credit, so a slow
// receiver holds back its senders, and memory stays bounded.

import type { Partitioning } from '../../api/graph.js';
import type { TargetChooser } from '../../graph/targets.js';
import { isCompiling } from '../../support/generated-code.js';
import { sumOf } from '../../support/lists.js';
import type { ThreadClock } from '../../support/thread-clock.js';
import { checkHoldsRecords, type Batch } from '../batch/batch.js';
import type { Counters, OperatorInput, Work } from '../operators/operator.js';
import type { Combiner } from './combiner.js';
import { EdgeShapes } from './encoding/edge-shapes.js';
import { createRouter, type EdgeFindings, type Router } from './router.js';
import { Subpartition } from './subpartition.js';
import type { ChannelItem, OutputChannel } from './output-channel.js';
import { Packer } from './packer.js';

/** A flush may send a message to each receiver, so the interval grows with their number. */
const FLUSH_AFTER_MS = { min: 5, perReceiver: 0.5, max: 100 };
/** An edge may produce this many batches without credit, on top of one for each receiver. */
const OVERDRAFT_MAX = 64;

export interface EdgeRoute extends EdgeFindings {
  readonly partitioning: Partitioning;
  /** The route has one channel for each subtask that this one sends to. */
  readonly channels: readonly OutputChannel[];
  /** `choose` picks a record's channel. It is undefined if every channel gets every record. */
  readonly choose: TargetChooser | undefined;
  /**
   * Records may follow a loop's final watermark, so an edge that leaves the loop sends it only at the end or
   * with a drain.
   */
  readonly leavesLoop?: boolean | undefined;
  readonly combiner?: Combiner | undefined;
}

/** A record writer needs this much of the task that it belongs to. */
export interface SendingTask {
  readonly clock: ThreadClock;
  readonly counters: Counters;
  readonly signal: AbortSignal;
  /**
   * Returns whether the current work may finish without credit, because an unaligned barrier waits for it.
   */
  mayOverdraw(): boolean;
  /** Wakes the task when a receiver has room again. */
  wake(): void;
  fail(error: unknown): void;
}

/**
 * Distributes records to the subtasks of the next chain. Each record is checked, and no change to it crosses the
 * edge, so a local edge behaves like a remote one.
 */
export class RecordWriter implements OperatorInput {
  /** The router is undefined on the plain path, which uses the packer. */
  readonly #router: Router | undefined;
  readonly #packer: Packer;
  readonly #subpartitions: readonly Subpartition[];
  readonly #route: EdgeRoute;
  readonly #task: SendingTask;
  readonly #flushAfterMs: number;
  #resume: (() => void) | undefined;
  #cancelFlush: (() => void) | undefined;

  constructor(route: EdgeRoute, task: SendingTask) {
    this.#packer = new Packer(route.partitioning);
    const shapes = new EdgeShapes(route.usedFields);
    const targets = route.channels.map((channel) => new Subpartition(channel, shapes, task.clock));
    this.#subpartitions = targets;
    const sendCombined = (): void => this.#sendCombined();
    this.#router = isCompiling() ? createRouter({ ...route, targets, shapes, sendCombined }) : undefined;
    this.#route = route;
    this.#task = task;
    const { min, perReceiver, max } = FLUSH_AFTER_MS;
    this.#flushAfterMs = Math.min(max, Math.max(min, perReceiver * route.channels.length));
    task.signal.addEventListener('abort', () => this.#cancelFlush?.());
    for (const channel of route.channels) {
      channel.onCleared = () => {
        this.wake();
        task.wake();
      };
    }
  }

  /** The number of batches for which the receivers have no room. */
  get excess(): number {
    return this.#route.channels.reduce((sum, { excess }) => sum + excess, 0);
  }

  /** Whether the writer has suspended the task's current work until credit arrives. */
  get awaitsCredit(): boolean {
    return this.#resume !== undefined;
  }

  get encodedBytes(): number {
    return sumOf(this.#route.channels, ({ encodedBytes }) => encodedBytes);
  }

  *process(batch: Batch): Work {
    const { values, times } = batch;
    checkHoldsRecords(batch);
    this.#task.counters.recordsOut += values.length;
    let index = 0;
    while (index < values.length) {
      index = this.#router?.(values, times, index, batch.isOwned === true) ?? this.#distribute(batch, index);
      this.#flushSoon();
      while (this.#mustWait()) yield new Promise<void>((resolve) => (this.#resume = resolve));
    }
  }

  // oxlint-disable-next-line require-yield -- a watermark never waits for credit
  *advance(watermark: number): Work {
    if (watermark === Infinity && this.#route.leavesLoop) return;
    if (this.#route.combiner?.isCrossedBy(watermark)) this.#sendCombined();
    for (const subpartition of this.#subpartitions)
      subpartition.watermark = Math.max(subpartition.watermark, watermark);
    this.#flushSoon();
  }

  setIdle(isIdle: boolean): void {
    if (isIdle) this.#sendCombined();
    for (const subpartition of this.#subpartitions) subpartition.isIdle = isIdle;
    this.#flushSoon();
  }

  /** Sends the item to every subtask, behind all records so far, without waiting for credit. */
  broadcast(item: ChannelItem): void {
    const isDrain = item.type === 'barrier' && item.barrier.afterwards === 'drain';
    this.#sendCombined();
    for (const subpartition of this.#subpartitions) {
      if (isDrain && this.#route.leavesLoop) subpartition.watermark = Infinity;
      subpartition.flush();
      subpartition.channel.send(item);
    }
  }

  flushBarrier(): void {
    for (const channel of this.#route.channels) channel.flushBarrier();
  }

  /** Makes a writer that waits for credit check again. Call it whenever `mayOverdraw` may have changed. */
  wake(): void {
    this.#resume?.();
    this.#resume = undefined;
  }

  /**
   * Sends the buffered records to each receiver that has room, and schedules another flush for the others.
   */
  flush(): void {
    if (this.excess === 0) this.#sendCombined();
    for (const subpartition of this.#subpartitions) {
      if (subpartition.channel.excess > 0) this.#flushSoon();
      else subpartition.flush();
    }
  }

  #mustWait(): boolean {
    const { excess } = this;
    return excess > 0 && (excess > OVERDRAFT_MAX + this.#subpartitions.length || !this.#task.mayOverdraw());
  }

  /** Distributes up to one full batch of the records from `start` on, and returns the index of the next. */
  #distribute(batch: Batch, start: number): number {
    const { choose, combiner } = this.#route;
    const packed = this.#packer.pack(batch, start);
    if (combiner?.offer(packed)) {
      if (combiner.isFull) this.#sendCombined();
    } else if (choose) {
      this.#addPacked(packed, choose);
    } else {
      for (const target of this.#subpartitions.keys())
        this.#addPacked(target === 0 ? packed : this.#packer.pack(batch, start), () => target);
    }
    return start + packed.values.length;
  }

  #addPacked({ values, times, keys }: Batch, choose: TargetChooser): void {
    const { weights } = this.#packer;
    for (let index = 0; index < values.length; index++) {
      const target = this.#subpartitions[choose(values[index], keys?.[index])];
      target?.add(values[index], times?.[index] ?? Number.NaN, keys?.[index], weights[index] as number);
    }
  }

  #sendCombined(): void {
    const { combiner, choose } = this.#route;
    if (!combiner || combiner.isEmpty || !choose) return;
    const shares = combiner.take(this.#subpartitions.length, (key) => choose(undefined, key));
    shares.forEach(({ batch, bytes }, index) => this.#subpartitions[index]?.sendCombined(batch, bytes));
  }

  #flushSoon(): void {
    this.#cancelFlush ??= this.#task.clock.after(this.#flushAfterMs, () => {
      this.#cancelFlush = undefined;
      try {
        this.flush();
      } catch (error) {
        this.#task.fail(error);
      }
    });
  }
}
