// Feedback never waits for credit, so a loop cannot block itself. Instead, the subtasks at its start read no
// new input while feedback piles up at any of them.
//
// Once its input has ended, each of them sends a loop marker round the loop, behind all that it has
// processed. If none receives a record before its markers are back, the loop is empty. Then the final
// watermark goes round, which may feed more records back, and the same test is repeated.
import type { Subscription } from '../../exchange/network.js';
import type { ChannelItem, LoopMarker, LoopEvent, OutputChannel } from '../../exchange/output-channel.js';
import type { Work } from '../../operators/operator.js';
import type { InputChannel, Subscribe } from '../../exchange/input-channel.js';
import type { InputContext } from './task-input.js';

const MEBIBYTE = 1024 * 1024;
/** With this much feedback waiting, input is read only to reach a barrier. */
const HEAVY_BYTES = MEBIBYTE;
/** With this much feedback waiting, input is not read at all. */
const FULL_BYTES = 16 * MEBIBYTE;
const FEEDBACK_BYTES_MAX = 64 * MEBIBYTE;

type Load = Extract<LoopEvent, { type: 'load' }>['load'];
/** An input gate also needs this much of its task, in case the task is part of a loop. */
export interface LoopContext extends InputContext {
  /** Returns whether a step will emit more for the records that it has received, as an async one does. */
  holdsRecords(): boolean;
  /** Sends the marker on along the loop. The final watermark goes ahead of a final one. */
  forwardLoopMarker(marker: LoopMarker): Work;
}

/** The loop's head must know how far a checkpoint has come. */
interface Alignment {
  /** Returns whether the task has yet to take the snapshot of a checkpoint that it knows of. */
  awaitsBarrier(): boolean;
  /** Returns whether barrier alignment blocks the channel. */
  isBlocked(channel: InputChannel): boolean;
}

/**
 * The peers are connected by channels to and from each subtask of the loop's first step, this one included.
 */
export interface LoopPeers {
  readonly outputChannels: readonly OutputChannel[];
  readonly subscribers: readonly Subscribe[];
}

/** Decides when a subtask at the start of a loop reads new input, and when the loop has ended. */
export class LoopHead {
  readonly #peers: LoopPeers;
  readonly #feedback: readonly InputChannel[];
  readonly #task: LoopContext;
  readonly #alignment: Alignment;
  readonly #loads: Load[];
  /** Each round is mapped to the votes so far. A vote is true if that subtask was busy. */
  readonly #votes = new Map<number, boolean[]>();
  #subscriptions: Subscription[] = [];
  #load: Load = 'light';
  #phase: 'markerDue' | 'markerSent' | 'voted' | 'ended' = 'markerDue';
  #round = 0;
  #isFinal = false;
  #markersBack = 0;
  #wasBusy = false;

  constructor(peers: LoopPeers, feedback: readonly InputChannel[], task: LoopContext, alignment: Alignment) {
    this.#alignment = alignment;
    this.#peers = peers;
    this.#feedback = feedback;
    this.#task = task;
    this.#loads = peers.subscribers.map(() => 'light');
  }

  get hasEnded(): boolean {
    return this.#phase === 'ended';
  }

  open(): void {
    this.#subscriptions = this.#peers.subscribers.map((subscribe, peer) =>
      subscribe({ credits: 1, onItem: (item) => this.#onPeerEvent(item, peer) }),
    );
  }

  close(): void {
    for (const subscription of this.#subscriptions) subscription.close();
  }

  /**
   * Returns whether the task may read new input. Feedback comes first, except that a barrier must not wait
   * for the loop to empty.
   */
  admitsInput(): boolean {
    this.#updateLoad();
    if (this.#alignment.awaitsBarrier()) return !this.#loads.includes('full');
    const hasFeedback = this.#feedback.some(
      (channel) => !channel.isEmpty && !this.#alignment.isBlocked(channel),
    );
    return !hasFeedback && this.#loads.every((load) => load === 'light');
  }

  /** Checks the load as each item of feedback arrives, since the task may be too busy to poll. */
  onFeedback(): void {
    this.#updateLoad();
    if (this.#bytes() <= FEEDBACK_BYTES_MAX) return;
    const message =
      `More than ${FEEDBACK_BYTES_MAX / MEBIBYTE} MiB of feedback waits at one subtask, so records multiply ` +
      'in the loop faster than they leave it. Feed fewer back, or raise the parallelism.';
    this.#task.fail(new RangeError(message));
  }

  /** Counts an item that the task has taken from a channel. */
  onTaken(item: ChannelItem): void {
    if (item.type === 'records' && item.batch.values.length > 0) this.#wasBusy = true;
    if (item.type === 'loopMarker') this.#markersBack++;
  }

  /** Advances the test for an empty loop. Call it only once the input has ended. */
  poll(): Work | undefined {
    if (this.#phase === 'markerSent' && this.#markersBack === this.#feedback.length) this.#vote();
    const votes = this.#votes.get(this.#round);
    if (votes?.length === this.#loads.length) this.#endRound(votes);
    return this.#phase === 'markerDue' && !this.#task.holdsRecords() ? this.#sendMarker() : undefined;
  }

  #sendMarker(): Work {
    this.#phase = 'markerSent';
    this.#round++;
    this.#wasBusy = false;
    return this.#task.forwardLoopMarker({ type: 'loopMarker', isFinal: this.#isFinal });
  }

  #vote(): void {
    this.#phase = 'voted';
    this.#markersBack = 0;
    this.#broadcast({ type: 'vote', round: this.#round, wasBusy: this.#wasBusy });
  }

  #endRound(votes: readonly boolean[]): void {
    this.#votes.delete(this.#round);
    // The barrier of a drain may have been waiting for the loop to end.
    this.#task.wake();
    const isEmpty = !votes.includes(true);
    this.#phase = isEmpty && this.#isFinal ? 'ended' : 'markerDue';
    if (!isEmpty || this.#isFinal) return;

    this.#isFinal = true;
    this.#task.counters.watermark = Infinity;
    this.#task.head.setIdle(false);
  }

  #updateLoad(): void {
    const bytes = this.#bytes();
    let load: Load = bytes < HEAVY_BYTES ? 'light' : 'heavy';
    // Feedback that alignment blocks can continue only if input is read.
    if (bytes >= FULL_BYTES && !this.#feedback.some((channel) => this.#alignment.isBlocked(channel)))
      load = 'full';
    if (load !== this.#load) this.#broadcast({ type: 'load', load });
    this.#load = load;
  }

  #bytes(): number {
    return this.#feedback.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  #broadcast(event: LoopEvent): void {
    for (const channel of this.#peers.outputChannels) channel.send(event);
  }

  #onPeerEvent(event: ChannelItem, peer: number): void {
    if (event.type === 'load') this.#loads[peer] = event.load;
    if (event.type === 'vote') {
      this.#votes.set(event.round, [...(this.#votes.get(event.round) ?? []), event.wasBusy]);
    }
    this.#task.wake();
  }
}
