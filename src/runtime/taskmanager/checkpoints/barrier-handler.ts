// A task takes its snapshot once it has processed every record before the barrier. Where the barrier may
// overtake, the task does not wait for that: the records that are before the barrier, but not yet processed,
// are stored in the snapshot instead.

import type { ThreadClock } from '../../../support/thread-clock.js';
import type { Barrier } from '../../control/messages.js';
import type { InputChannel } from '../../exchange/input-channel.js';
import type { ChannelItem } from '../../exchange/output-channel.js';
import { InFlightLog } from './in-flight-log.js';
import type { SubtaskCheckpointCoordinator } from './subtask-checkpoint-coordinator.js';

export interface BarrierHandlerOptions {
  /** Whether a channel that has delivered a barrier is blocked until the others have. */
  readonly aligns: boolean;
  readonly coordinator: SubtaskCheckpointCoordinator;
  readonly clock: ThreadClock;
}

interface PendingCheckpoint {
  readonly barrier: Barrier;
  /** Each channel on which the barrier has arrived is mapped to the number of items before it. */
  readonly positions: Map<InputChannel, number>;
  /** The alignment starts when the task has first processed all items before the barrier on some channel. */
  alignmentStart?: number;
  /** This many encoded bytes arrived before the snapshot, on the channels that had not delivered the barrier. */
  bytesAhead: number;
  /** The log is set when the snapshot is taken. */
  log?: InFlightLog;
}

/** Follows each checkpoint's barriers across a task's channels, and has the coordinator take the snapshot. */
export class BarrierHandler {
  readonly #channels: readonly InputChannel[];
  readonly #aligns: boolean;
  readonly #coordinator: SubtaskCheckpointCoordinator;
  readonly #clock: ThreadClock;
  /** The pending checkpoints are ordered oldest first. */
  #pending: PendingCheckpoint[] = [];
  #newest = 0;

  /** The channels come in the order in which their records are to be restored. */
  constructor(channels: readonly InputChannel[], { aligns, coordinator, clock }: BarrierHandlerOptions) {
    this.#channels = channels;
    this.#aligns = aligns;
    this.#coordinator = coordinator;
    this.#clock = clock;
  }

  /** The barrier for which the task can take its snapshot now, if there is one. */
  get dueBarrier(): Barrier | undefined {
    const next = this.#nextToSnapshot();
    if (!next) return undefined;
    next.alignmentStart ??= this.#hasReachedAny(next) ? this.#clock.steadyNow() : undefined;
    const isUnaligned = this.#coordinator.isUnaligned(next.barrier.checkpointId);
    // A barrier reaches a feedback channel only by way of this task, so that channel is never waited for.
    const mayOvertake = ({ traits }: InputChannel): boolean =>
      traits.feedback === true || (isUnaligned && traits.input !== undefined);
    const isReady = this.#channels.every((channel) => mayOvertake(channel) || hasReached(next, channel));
    return isReady ? next.barrier : undefined;
  }

  /** Whether the due checkpoint is unaligned, so that it waits for nothing but the current work. */
  get hasUrgentBarrier(): boolean {
    const barrier = this.dueBarrier;
    return barrier !== undefined && this.#coordinator.isUnaligned(barrier.checkpointId);
  }

  /** Returns whether the channel's next item is behind a barrier whose snapshot has not been taken. */
  isBlocked(channel: InputChannel): boolean {
    const next = this.#aligns ? this.#nextToSnapshot() : undefined;
    return next !== undefined && hasReached(next, channel);
  }

  /** Returns whether the task has taken all of the channel's items before the barrier of a drain. */
  hasDrained(channel: InputChannel): boolean {
    const next = this.#nextToSnapshot();
    return next?.barrier.afterwards === 'drain' && hasReached(next, channel);
  }

  onBarrier(barrier: Barrier, channel: InputChannel): void {
    const { checkpointId } = barrier;
    if (checkpointId > this.#newest) this.#begin(barrier);
    const pending = this.#pending.find((it) => it.barrier.checkpointId === checkpointId);
    pending?.positions.set(channel, channel.received);
    // Barriers keep their order, so an older one that this channel has skipped will never come.
    this.#pending = this.#pending.filter(
      (it) => it.barrier.checkpointId >= checkpointId || it.positions.has(channel),
    );
    if (pending) this.#closeIfComplete(pending);
    this.#coordinator.announce(barrier);
  }

  /** Sees each other item as it arrives, and logs the records that a barrier has overtaken. */
  onItem(item: ChannelItem, channel: InputChannel, encodedBytes: number): void {
    for (const pending of this.#pending) {
      if (pending.positions.has(channel)) continue;
      if (pending.log) logInFlight(pending.log, item, channel);
      else pending.bytesAhead += encodedBytes;
    }
  }

  /** Logs the queued records before the due barrier, and takes its snapshot. A barrier must be due. */
  takeSnapshot(): void {
    const pending = this.#nextToSnapshot() as PendingCheckpoint;
    const log = new InFlightLog();
    for (const channel of this.#channels) {
      for (const item of channel.queuedBefore(pending.positions.get(channel) ?? Infinity))
        logInFlight(log, item, channel);
    }
    pending.log = log;
    this.#closeIfComplete(pending);
    const ms = pending.alignmentStart === undefined ? 0 : this.#clock.steadyNow() - pending.alignmentStart;
    this.#coordinator.takeSnapshot(pending.barrier, {
      inFlight: log,
      alignment: { ms, bytes: pending.bytesAhead },
    });
  }

  #hasReachedAny(pending: PendingCheckpoint): boolean {
    return this.#channels.some((channel) => !channel.traits.restored && hasReached(pending, channel));
  }

  #begin(barrier: Barrier): void {
    const restored = this.#channels.filter(({ traits }) => traits.restored);
    this.#newest = barrier.checkpointId;
    const positions = new Map(restored.map((channel) => [channel, channel.received]));
    this.#pending.push({ barrier, positions, bytesAhead: 0 });
  }

  #nextToSnapshot(): PendingCheckpoint | undefined {
    if (this.#pending.length === 0) return undefined;
    this.#pending = this.#pending.filter(({ barrier }) => !this.#coordinator.isAborted(barrier.checkpointId));
    return this.#pending.find(({ log }) => !log);
  }

  #closeIfComplete(pending: PendingCheckpoint): void {
    if (!pending.log || pending.positions.size < this.#channels.length) return;
    pending.log.close();
    this.#pending = this.#pending.filter((other) => other !== pending);
  }
}

function hasReached({ positions }: PendingCheckpoint, channel: InputChannel): boolean {
  return channel.taken >= (positions.get(channel) ?? Infinity);
}

/** Only records are logged, since watermarks, ends and loop markers are sent again after a restore. */
function logInFlight(log: InFlightLog, item: ChannelItem, { traits: { input } }: InputChannel): void {
  if (item.type === 'records' && input !== undefined) log.add(input, item.batch);
}
