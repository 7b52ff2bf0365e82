import { formatAddress, type Address } from '../../network/address.js';
import type { Clock } from '../../support/clock.js';
import { Backoff } from '../../support/retry/backoff.js';
import type { ControlConnection } from '../control/connection.js';
import type { Transport } from '../control/transport.js';
import type { ChannelItem } from './output-channel.js';
import { fromWire, recordBytesIn, type WireItem } from './wire.js';

/** A slot whose thread is being replaced refuses connections for a moment. */
const CONNECT_DELAYS = { firstMs: 50, maxMs: 200 };
/** A sender sends a keep-alive once in this many heartbeats of its thread. */
export const KEEP_ALIVE_BEATS = 4;
const SILENT_BEATS_MIN = KEEP_ALIVE_BEATS + 2;

export type ToSender =
  | { readonly type: 'subscribe'; readonly channel: string; readonly credits: number }
  | { readonly type: 'credit'; readonly channel: string };

export type ToReceiver = { readonly channel: string; readonly item: WireItem } | { readonly keepAlive: true };

export interface Receiver {
  readonly credits: number;
  readonly onItem: (item: ChannelItem, encodedBytes?: number) => void;
  onLost(reason: string): void;
}

/**
 * A data link is one connection to another slot. It carries all the channels that this slot reads from that
 * one.
 */
export class DataLink {
  readonly sender: Address;
  readonly #receivers = new Map<string, Receiver>();
  readonly #closing = new AbortController();
  #connection: ControlConnection<ToReceiver, ToSender> | undefined;
  #lossReason: string | undefined;
  #silentBeats = 0;

  constructor(address: Address, transport: Transport, clock: Clock) {
    this.sender = address;
    void this.#connect(transport, clock);
  }

  get isClosed(): boolean {
    return this.#closing.signal.aborted;
  }

  /** Counts a heartbeat of the slot's thread, and returns whether the sender has been silent for too long. */
  onHeartbeat(): boolean {
    return ++this.#silentBeats >= SILENT_BEATS_MIN;
  }

  subscribe(channel: string, receiver: Receiver): void {
    this.#receivers.set(channel, receiver);
    if (this.#lossReason !== undefined) receiver.onLost(this.#lossReason);
    this.#connection?.send({ type: 'subscribe', channel, credits: receiver.credits });
  }

  credit(channel: string): void {
    this.#connection?.send({ type: 'credit', channel });
  }

  /** Removes a channel. Removing the last one closes the link. */
  unsubscribe(channel: string): void {
    this.#receivers.delete(channel);
    if (this.#receivers.size > 0) return;
    this.#closing.abort();
    this.#connection?.close();
  }

  /**
   * Retries until the link is closed. The JobManager is told of the silence, and knows whether the sender is
   * dead or unreachable.
   */
  async #connect(transport: Transport, clock: Clock): Promise<void> {
    const { signal } = this.#closing;
    // A slot has few peers, so the retries need no jitter.
    const backoff = new Backoff({ delays: CONNECT_DELAYS, clock, signal, random: () => 1 });
    while (!signal.aborted) {
      const connection = await transport
        .connect<ToReceiver, ToSender>(this.sender, signal)
        .catch(() => undefined);
      if (connection) return this.#onConnected(connection);
      await backoff.wait();
    }
  }

  #onConnected(connection: ControlConnection<ToReceiver, ToSender>): void {
    if (this.isClosed) return connection.close();
    this.#connection = connection;
    connection.onClose((reason) =>
      this.#onLost(`The data connection to ${formatAddress(this.sender)} was lost: ${reason}`),
    );
    connection.onMessage((message) => {
      this.#silentBeats = 0;
      if ('keepAlive' in message) return;
      this.#receivers.get(message.channel)?.onItem(fromWire(message.item), recordBytesIn(message.item));
    });
    for (const [channel, receiver] of this.#receivers) this.subscribe(channel, receiver);
  }

  #onLost(reason: string): void {
    this.#lossReason = reason;
    for (const receiver of this.#receivers.values()) receiver.onLost(reason);
  }
}
