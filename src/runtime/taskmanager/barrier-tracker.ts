// A task takes its cut once it has processed all that is before the barrier. Where the barrier may overtake,
// it does not wait for that: what is before the barrier and after the cut goes into the snapshot instead.
import type { Barrier } from '../control/messages.js';
import type { Item } from '../exchange/output-channel.js';
import { InFlightLog } from './in-flight-log.js';
import type { InputChannel } from '../exchange/input-channel.js';
import type { InputHost } from './task-input.js';

type Host = Pick<InputHost, 'clock' | 'isVoid' | 'isUnaligned' | 'checkpoint'>;

interface Pending {
  readonly barrier: Barrier;
  /** For each channel on which the barrier has come, how many items came before it. */
  readonly places: Map<InputChannel, number>;
  /** When the task had first processed all that was before the barrier on some channel. */
  reachedAt?: number;
  /** The encoded bytes that have come since, on the channels where it has not. */
  bytesAhead: number;
  /** Set by the cut. */
  log?: InFlightLog;
}

/** Follows the barriers of a task's channels, from the first one's arrival to the last one's. */
export class BarrierTracker {
  readonly #channels: readonly InputChannel[];
  readonly #aligns: boolean;
  readonly #host: Host;
  /** Oldest first. */
  #pending: Pending[] = [];
  #newest = 0;

  /** The channels come in the order in which their records are to be restored. */
  constructor(channels: readonly InputChannel[], aligns: boolean, host: Host) {
    this.#channels = channels;
    this.#aligns = aligns;
    this.#host = host;
  }

  /** The barrier that the task can take its cut for now. */
  get due(): Barrier | undefined {
    const next = this.#nextToCut();
    if (!next) return undefined;
    next.reachedAt ??= this.#hasReachedAny(next) ? this.#host.clock.steadyNow() : undefined;
    const isUnaligned = this.#host.isUnaligned(next.barrier.checkpointId);
    // A barrier gets to a feedback channel only by way of this task, so that is never waited for.
    const mayOvertake = ({ traits }: InputChannel): boolean =>
      traits.feedback === true || (isUnaligned && traits.input !== undefined);
    const isReady = this.#channels.every((channel) => mayOvertake(channel) || hasReached(next, channel));
    return isReady ? next.barrier : undefined;
  }

  /** Whether the channel's next item is behind a barrier that the task has not taken its cut for. */
  holds(channel: InputChannel): boolean {
    const next = this.#aligns ? this.#nextToCut() : undefined;
    return next !== undefined && hasReached(next, channel);
  }

  /** Whether the channel has brought all that it will before the job is drained. */
  hasDrained(channel: InputChannel): boolean {
    const next = this.#nextToCut();
    return next?.barrier.afterwards === 'drain' && hasReached(next, channel);
  }

  arrive(barrier: Barrier, channel: InputChannel): void {
    const { checkpointId } = barrier;
    if (checkpointId > this.#newest) this.#begin(barrier);
    const pending = this.#pending.find((it) => it.barrier.checkpointId === checkpointId);
    pending?.places.set(channel, channel.received);
    // Barriers keep their order, so an older one that this channel has skipped will never come.
    this.#pending = this.#pending.filter(
      (it) => it.barrier.checkpointId >= checkpointId || it.places.has(channel),
    );
    if (pending) this.#closeIfWhole(pending);
  }

  /** For each item as it arrives. */
  note(item: Item, channel: InputChannel, encodedBytes: number): void {
    for (const pending of this.#pending) {
      if (pending.places.has(channel)) continue;
      if (pending.log) keep(pending.log, item, channel);
      else pending.bytesAhead += encodedBytes;
    }
  }

  /** Only while a barrier is due. */
  cut(): void {
    const pending = this.#nextToCut() as Pending;
    const log = new InFlightLog();
    for (const channel of this.#channels) {
      for (const item of channel.queuedBefore(pending.places.get(channel) ?? Infinity))
        keep(log, item, channel);
    }
    pending.log = log;
    this.#closeIfWhole(pending);
    const ms = pending.reachedAt === undefined ? 0 : this.#host.clock.steadyNow() - pending.reachedAt;
    this.#host.checkpoint(pending.barrier, log, { ms, bytes: pending.bytesAhead });
  }

  #hasReachedAny(pending: Pending): boolean {
    return this.#channels.some((channel) => !channel.traits.restored && hasReached(pending, channel));
  }

  #begin(barrier: Barrier): void {
    const restored = this.#channels.filter(({ traits }) => traits.restored);
    this.#newest = barrier.checkpointId;
    const places = new Map(restored.map((channel) => [channel, channel.received]));
    this.#pending.push({ barrier, places, bytesAhead: 0 });
  }

  #nextToCut(): Pending | undefined {
    if (this.#pending.length === 0) return undefined;
    this.#pending = this.#pending.filter(({ barrier }) => !this.#host.isVoid(barrier.checkpointId));
    return this.#pending.find(({ log }) => !log);
  }

  #closeIfWhole(pending: Pending): void {
    if (!pending.log || pending.places.size < this.#channels.length) return;
    pending.log.close();
    this.#pending = this.#pending.filter((other) => other !== pending);
  }
}

function hasReached({ places }: Pending, channel: InputChannel): boolean {
  return channel.taken >= (places.get(channel) ?? Infinity);
}

/** Watermarks, ends and probes are sent anew after a restore. */
function keep(log: InFlightLog, item: Item, { traits: { input } }: InputChannel): void {
  if (item.type === 'records' && input !== undefined) log.add(input, item.batch);
}
