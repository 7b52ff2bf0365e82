import type { Address } from '../../network/address.js';
import { sleep, type Clock } from '../../support/clock.js';
import { messageOf } from '../../support/errors.js';
import type { ControlConnection } from '../control/connection.js';
import type { Transport } from '../control/transport.js';
import type { Item } from './outlet.js';
import { fromWire, recordBytesIn, type WireItem } from './wire.js';

/** A slot whose thread is being replaced refuses connections for a moment. */
const CONNECT_RETRY_MS = 50;
const CONNECT_PATIENCE_MS = 20_000;

export type ToSender =
  | { readonly type: 'subscribe'; readonly channel: string; readonly credits: number }
  | { readonly type: 'credit'; readonly channel: string };

export interface ToReceiver {
  readonly channel: string;
  readonly item: WireItem;
}

export interface Receiver {
  readonly credits: number;
  readonly onItem: (item: Item, encodedBytes?: number) => void;
  onLost(reason: string): void;
}

/** One connection to another slot, for all the channels that we read from it. */
export class DataLink {
  readonly #receivers = new Map<string, Receiver>();
  readonly #closing = new AbortController();
  #connection: ControlConnection<ToReceiver, ToSender> | undefined;
  #lostBecause: string | undefined;

  constructor(address: Address, transport: Transport, clock: Clock) {
    const lose = (reason: string): void =>
      this.#lose(`The data connection to ${address.host}:${address.port} was lost: ${reason}`);
    connectPatiently(address, transport, clock, this.#closing.signal).then(
      (connection) => this.#use(connection, lose),
      (error: unknown) => lose(messageOf(error)),
    );
  }

  get isClosed(): boolean {
    return this.#closing.signal.aborted;
  }

  subscribe(channel: string, receiver: Receiver): void {
    this.#receivers.set(channel, receiver);
    if (this.#lostBecause !== undefined) receiver.onLost(this.#lostBecause);
    this.#connection?.send({ type: 'subscribe', channel, credits: receiver.credits });
  }

  credit(channel: string): void {
    this.#connection?.send({ type: 'credit', channel });
  }

  /** The last one closes the link. */
  unsubscribe(channel: string): void {
    this.#receivers.delete(channel);
    if (this.#receivers.size > 0) return;
    this.#closing.abort();
    this.#connection?.close();
  }

  #use(connection: ControlConnection<ToReceiver, ToSender>, onClose: (reason: string) => void): void {
    if (this.isClosed) return connection.close();
    this.#connection = connection;
    connection.onClose(onClose);
    connection.onMessage(({ channel, item }) =>
      this.#receivers.get(channel)?.onItem(fromWire(item), recordBytesIn(item)),
    );
    for (const [channel, receiver] of this.#receivers) this.subscribe(channel, receiver);
  }

  #lose(reason: string): void {
    this.#lostBecause = reason;
    for (const receiver of this.#receivers.values()) receiver.onLost(reason);
  }
}

async function connectPatiently(
  address: Address,
  transport: Transport,
  clock: Clock,
  signal: AbortSignal,
): Promise<ControlConnection<ToReceiver, ToSender>> {
  const deadline = clock.now() + CONNECT_PATIENCE_MS;
  while (true) {
    try {
      return await transport.connect(address, signal);
    } catch (error) {
      if (signal.aborted || clock.now() > deadline) throw error;
      await sleep(clock, CONNECT_RETRY_MS, signal);
    }
  }
}
