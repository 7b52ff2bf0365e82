import type { Barrier } from '../control/messages.js';
import type { Receiver } from '../exchange/data-link.js';
import type { Subscription } from '../exchange/network.js';
import type { Item } from '../exchange/outlet.js';
import type { Work } from '../operators/operator.js';
import type { InputHost, TaskInput } from './task-input.js';
import { WatermarkValve } from './watermark-valve.js';

export type Subscribe = (receiver: Omit<Receiver, 'onLost'>) => Subscription;

export interface GateSetup {
  readonly subscribers: readonly Subscribe[];
  /** How many items each channel may have under way. */
  readonly credits: number;
  /** Whether a channel that has delivered a barrier waits for the others. If not, it is at-least-once. */
  readonly aligns: boolean;
}

interface Channel {
  readonly subscribe: Subscribe;
  readonly items: Item[];
  subscription?: Subscription;
  ended: boolean;
}

/** Reads a task's incoming channels in turn, and aligns their barriers and watermarks. */
export class Gate implements TaskInput {
  readonly #setup: GateSetup;
  readonly #channels: readonly Channel[];
  readonly #host: InputHost;
  /** By checkpoint id, the channels that have delivered its barrier. */
  readonly #arrivals = new Map<number, Set<Channel>>();
  #turn = 0;
  readonly #valve: WatermarkValve;

  constructor(setup: GateSetup, host: InputHost) {
    this.#setup = setup;
    this.#channels = setup.subscribers.map((subscribe) => ({
      subscribe,
      items: [],
      ended: false,
    }));
    this.#host = host;
    this.#valve = new WatermarkValve(this.#channels.length);
  }

  open(): void {
    for (const channel of this.#channels) {
      const onItem = (item: Item): void => {
        channel.items.push(item);
        this.#host.wake();
      };
      channel.subscription = channel.subscribe({ credits: this.#setup.credits, onItem });
    }
  }

  poll(): Work | undefined {
    for (const id of this.#arrivals.keys()) if (this.#host.isVoid(id)) this.#arrivals.delete(id);

    for (let tried = 0; tried < this.#channels.length; tried++) {
      this.#turn = (this.#turn + 1) % this.#channels.length;
      const channel = this.#channels[this.#turn] as Channel;
      if (channel.items.length > 0 && !this.#isHeld(channel)) return this.#take(channel);
    }
    return undefined;
  }

  close(): void {
    for (const { subscription } of this.#channels) subscription?.close();
  }

  #isHeld(channel: Channel): boolean {
    if (!this.#setup.aligns) return false;
    for (const arrived of this.#arrivals.values()) if (arrived.has(channel)) return true;
    return false;
  }

  *#take(channel: Channel): Work {
    const item = channel.items.shift() as Item;
    if (item.type === 'barrier') {
      this.#arrive(item.barrier, channel);
    } else if (item.type === 'end') {
      channel.ended = true;
      yield* this.#advance(channel, Infinity, false);
      if (this.#channels.every(({ ended }) => ended)) yield* this.#host.end();
    } else {
      this.#host.counters.recordsIn += item.values.length;
      if (item.values.length > 0) yield* this.#host.head.process(item);
      yield* this.#advance(channel, item.watermark, item.idle === true);
    }
    channel.subscription?.credit();
  }

  *#advance(channel: Channel, watermark: number, isIdle: boolean): Work {
    const valve = this.#valve;
    const { watermark: before, isIdle: wasIdle } = valve;
    valve.update(this.#channels.indexOf(channel), watermark, isIdle);
    if (wasIdle && !valve.isIdle) this.#host.head.setIdle(false);
    if (valve.watermark > before) {
      this.#host.counters.watermark = valve.watermark;
      yield* this.#host.head.advance(valve.watermark);
    }
    if (!wasIdle && valve.isIdle) this.#host.head.setIdle(true);
  }

  #arrive(barrier: Barrier, channel: Channel): void {
    const { checkpointId } = barrier;
    if (this.#host.isVoid(checkpointId)) return;
    // Barriers keep their order, so an older one that this channel has skipped will never come.
    for (const [id, arrived] of this.#arrivals) {
      if (id < checkpointId && !arrived.has(channel)) this.#arrivals.delete(id);
    }

    const arrived = (this.#arrivals.get(checkpointId) ?? new Set<Channel>()).add(channel);
    this.#arrivals.set(checkpointId, arrived);
    if (arrived.size < this.#channels.length) return;
    this.#arrivals.delete(checkpointId);
    this.#host.checkpoint(barrier);
  }
}
