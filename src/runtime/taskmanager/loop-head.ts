// Feedback never waits for credit, so a loop cannot block itself. Instead, the subtasks at its start read no
// new input while feedback piles up at any of them.
//
// Once its input has ended, each of them sends a loop marker round the loop, behind all that it has
// processed. If none receives a record before its markers are back, the loop is empty. Then the final
// watermark goes round, which may feed more records back, and the same test is repeated.
import type { Subscription } from '../exchange/network.js';
import type { Item, LoopNews, OutputChannel } from '../exchange/output-channel.js';
import type { Work } from '../operators/operator.js';
import type { InputChannel, Subscribe } from '../exchange/input-channel.js';
import type { InputHost } from './task-input.js';

const MEBIBYTE = 1024 * 1024;
/** With this much feedback waiting, input is read only to reach a barrier. */
const HEAVY_BYTES = MEBIBYTE;
/** With this much feedback waiting, input is not read at all. */
const FULL_BYTES = 16 * MEBIBYTE;
const FEEDBACK_BYTES_MAX = 64 * MEBIBYTE;

type Load = Extract<LoopNews, { type: 'load' }>['load'];
/** Returns whether barrier alignment blocks the channel. */
type IsHeld = (channel: InputChannel) => boolean;

/**
 * The peers are connected by channels to and from each subtask of the loop's first step, this one included.
 */
export interface LoopPeers {
  readonly outlets: readonly OutputChannel[];
  readonly subscribers: readonly Subscribe[];
}

/** Decides when a subtask at the start of a loop reads new input, and when the loop has ended. */
export class LoopHead {
  readonly #peers: LoopPeers;
  readonly #feedback: readonly InputChannel[];
  readonly #host: InputHost;
  readonly #isHeld: IsHeld;
  readonly #loads: Load[];
  /** Each round is mapped to the votes so far. A vote is true if that subtask was busy. */
  readonly #votes = new Map<number, boolean[]>();
  #subscriptions: Subscription[] = [];
  #load: Load = 'light';
  #phase: 'toProbe' | 'probing' | 'voted' | 'over' = 'toProbe';
  #round = 0;
  #isFinal = false;
  #probesBack = 0;
  #wasBusy = false;

  constructor(peers: LoopPeers, feedback: readonly InputChannel[], host: InputHost, isHeld: IsHeld) {
    this.#isHeld = isHeld;
    this.#peers = peers;
    this.#feedback = feedback;
    this.#host = host;
    this.#loads = peers.subscribers.map(() => 'light');
  }

  get isOver(): boolean {
    return this.#phase === 'over';
  }

  open(): void {
    this.#subscriptions = this.#peers.subscribers.map((subscribe, peer) =>
      subscribe({ credits: 1, onItem: (item) => this.#hear(item, peer) }),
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
    this.#weigh();
    if (this.#host.awaitsBarrier()) return !this.#loads.includes('full');
    const hasFeedback = this.#feedback.some((channel) => !channel.isEmpty && !this.#isHeld(channel));
    return !hasFeedback && this.#loads.every((load) => load === 'light');
  }

  /** Checks the load as each item of feedback arrives, since the task may be too busy to poll. */
  noteArrival(): void {
    this.#weigh();
    if (this.#bytes() <= FEEDBACK_BYTES_MAX) return;
    const message =
      `More than ${FEEDBACK_BYTES_MAX / MEBIBYTE} MiB of feedback waits at one subtask, so records multiply ` +
      'in the loop faster than they leave it. Feed fewer back, or raise the parallelism.';
    this.#host.fail(new RangeError(message));
  }

  /** Counts an item that the task has taken from a channel. */
  noteTaken(item: Item): void {
    if (item.type === 'records' && item.batch.values.length > 0) this.#wasBusy = true;
    if (item.type === 'probe') this.#probesBack++;
  }

  /** Advances the test for an empty loop. Call it only once the input has ended. */
  poll(): Work | undefined {
    if (this.#phase === 'probing' && this.#probesBack === this.#feedback.length) this.#vote();
    const votes = this.#votes.get(this.#round);
    if (votes?.length === this.#loads.length) this.#conclude(votes);
    return this.#phase === 'toProbe' && !this.#host.holdsRecords() ? this.#probe() : undefined;
  }

  #probe(): Work {
    this.#phase = 'probing';
    this.#round++;
    this.#wasBusy = false;
    return this.#host.passProbe({ type: 'probe', isFinal: this.#isFinal });
  }

  #vote(): void {
    this.#phase = 'voted';
    this.#probesBack = 0;
    this.#tell({ type: 'vote', round: this.#round, wasBusy: this.#wasBusy });
  }

  #conclude(votes: readonly boolean[]): void {
    this.#votes.delete(this.#round);
    // The barrier of a drain may have been waiting for the loop to end.
    this.#host.wake();
    const isEmpty = !votes.includes(true);
    this.#phase = isEmpty && this.#isFinal ? 'over' : 'toProbe';
    if (!isEmpty || this.#isFinal) return;

    this.#isFinal = true;
    this.#host.counters.watermark = Infinity;
    this.#host.head.setIdle(false);
  }

  #weigh(): void {
    const bytes = this.#bytes();
    let load: Load = bytes < HEAVY_BYTES ? 'light' : 'heavy';
    // Feedback that alignment blocks can continue only if input is read.
    if (bytes >= FULL_BYTES && !this.#feedback.some(this.#isHeld)) load = 'full';
    if (load !== this.#load) this.#tell({ type: 'load', load });
    this.#load = load;
  }

  #bytes(): number {
    return this.#feedback.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  #tell(news: LoopNews): void {
    for (const outlet of this.#peers.outlets) outlet.send(news);
  }

  #hear(news: Item, peer: number): void {
    if (news.type === 'load') this.#loads[peer] = news.load;
    if (news.type === 'vote') {
      this.#votes.set(news.round, [...(this.#votes.get(news.round) ?? []), news.wasBusy]);
    }
    this.#host.wake();
  }
}
