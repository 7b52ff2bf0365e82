import { formatAddress } from '../../network/address.js';
import type { Clock } from '../../support/clock.js';
import { Backoff } from '../../support/retry/backoff.js';
import type { SlotAddress } from '../control/messages.js';
import type { ChannelItem } from './output-channel.js';
import type { Circuit, Circuits } from './switch/circuits.js';
import type { OpenRequest } from './switch/packets.js';
import { channelOf, CREDIT, itemOf, KEEP_ALIVE, message, recordBytesIn, SUBSCRIBE, typeOf } from './wire.js';

/** A slot whose thread is being replaced refuses circuits for a moment. */
const CONNECT_DELAYS = { firstMs: 50, maxMs: 200 };
/** A sender sends a keep-alive once in this many heartbeats of its thread. */
export const KEEP_ALIVE_BEATS = 4;
const SILENT_BEATS_MIN = KEEP_ALIVE_BEATS + 2;

export interface Receiver {
  readonly credits: number;
  readonly onItem: (item: ChannelItem, encodedBytes?: number) => void;
  onLost(reason: string): void;
}

/** A data link is one circuit to another slot. It carries all the channels that this slot reads from that one. */
export class DataLink {
  readonly #request: OpenRequest;
  readonly #circuits: Circuits;
  /** The channels are keyed by the numbers that stand for their names in messages. */
  readonly #channels = new Map<number, { readonly name: string; readonly receiver: Receiver }>();
  readonly #closing = new AbortController();
  readonly #backoff: Backoff;
  #circuit: Circuit;
  #lastChannel = 0;
  #lossReason: string | undefined;
  #silentBeats = 0;

  constructor(request: OpenRequest, circuits: Circuits, clock: Clock) {
    this.#request = request;
    this.#circuits = circuits;
    // A slot has few peers, so the retries need no jitter.
    this.#backoff = new Backoff({
      delays: CONNECT_DELAYS,
      clock,
      signal: this.#closing.signal,
      random: () => 1,
    });
    this.#circuit = this.#open();
  }

  get sender(): SlotAddress {
    return this.#request.to;
  }

  get isClosed(): boolean {
    return this.#closing.signal.aborted;
  }

  /** Counts a heartbeat of the slot's thread, and returns whether the sender has been silent for too long. */
  onHeartbeat(): boolean {
    return ++this.#silentBeats >= SILENT_BEATS_MIN;
  }

  /** Adds a channel, and returns its number. */
  subscribe(name: string, receiver: Receiver): number {
    const channel = ++this.#lastChannel;
    this.#channels.set(channel, { name, receiver });
    if (this.#lossReason !== undefined) receiver.onLost(this.#lossReason);
    this.#sendSubscription(channel, name, receiver);
    return channel;
  }

  credit(channel: number): void {
    // A credit can wait: while this thread is too busy to send it, it could not take another batch either.
    this.#circuit.send(message(CREDIT, channel), false);
  }

  /** Removes a channel. Removing the last one closes the link. */
  unsubscribe(channel: number): void {
    this.#channels.delete(channel);
    if (this.#channels.size > 0) return;
    this.#closing.abort();
    this.#circuit.close();
  }

  #open(): Circuit {
    return this.#circuits.open(this.#request, {
      onPacket: (packet) => this.#onPacket(packet),
      onEnd: (reason, wasRefused) => (wasRefused ? void this.#retry() : this.#onLost(reason)),
    });
  }

  /**
   * Retries until the link is closed. The JobManager is told of the silence, and knows whether the sender is
   * dead or unreachable.
   */
  async #retry(): Promise<void> {
    await this.#backoff.wait();
    if (this.isClosed) return;
    this.#circuit = this.#open();
    for (const [channel, { name, receiver }] of this.#channels)
      this.#sendSubscription(channel, name, receiver);
  }

  #sendSubscription(channel: number, name: string, { credits }: Receiver): void {
    this.#circuit.send(message(SUBSCRIBE, channel, { name, credits }), true);
  }

  #onPacket(packet: Buffer): void {
    this.#silentBeats = 0;
    if (typeOf(packet) === KEEP_ALIVE) return;
    this.#channels.get(channelOf(packet))?.receiver.onItem(itemOf(packet), recordBytesIn(packet));
  }

  #onLost(reason: string): void {
    this.#lossReason = `The data connection to ${formatAddress(this.sender)} was lost: ${reason}`;
    for (const { receiver } of this.#channels.values()) receiver.onLost(this.#lossReason);
  }
}
