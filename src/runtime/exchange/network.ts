import type { Address } from '../../network/address.js';
import type { Clock } from '../../support/clock.js';
import { invariant } from '../../support/errors.js';
import type { ControlConnection } from '../control/connection.js';
import type { SlotLinks } from '../control/messages.js';
import type { Listener, Transport } from '../control/transport.js';
import { DataLink, KEEP_ALIVE_BEATS, type Receiver, type ToReceiver, type ToSender } from './data-link.js';
import { OutputChannel } from './output-channel.js';
import { recordBytesIn } from './wire.js';

export interface ChannelId {
  readonly jobId: string;
  readonly attempt: number;
  readonly edge: number;
  readonly from: number;
  readonly to: number;
}

export interface Subscription {
  /** Tells the sender that one batch has been processed. */
  credit(): void;
  close(): void;
}

/**
 * Holds a slot's channels. The receiver connects and grants the first credits, so nothing is ever sent to a
 * task that does not exist yet, and the two ends may start in either order.
 */
export class Network {
  readonly #transport: Transport;
  readonly #clock: Clock;
  readonly #outputChannels = new Map<string, OutputChannel>();
  readonly #links = new Map<string, DataLink>();
  /** Other slots read from this one over these connections. */
  readonly #served = new Set<ControlConnection<ToSender, ToReceiver>>();
  #listener: Listener | undefined;
  #beats = 0;

  constructor(transport: Transport, clock: Clock) {
    this.#clock = clock;
    this.#transport = transport;
  }

  async listen(address: Address): Promise<number> {
    this.#listener = await this.#transport.listen<ToSender, ToReceiver>(address, (connection, peerHost) =>
      this.#serve(connection, peerHost),
    );
    return this.#listener.port;
  }

  close(): void {
    this.#listener?.close();
  }

  /**
   * Sends keep-alives and reports the silent senders. The slot's thread calls it at each of its heartbeats.
   */
  onHeartbeat(): SlotLinks {
    if (++this.#beats % KEEP_ALIVE_BEATS === 0)
      for (const connection of this.#served) connection.send({ keepAlive: true });
    const silent = [...this.#links.values()].filter((link) => link.onHeartbeat());
    return { beats: this.#beats, silentSenders: silent.map(({ sender }) => sender) };
  }

  /** Returns the sending end of a channel, which lasts until the signal aborts. */
  outputChannel(id: ChannelId, signal: AbortSignal, onLost: (reason: string) => void): OutputChannel {
    const channel = nameOf(id);
    const outputChannel = this.#outputChannelNamed(channel);
    outputChannel.onLost = onLost;
    signal.addEventListener('abort', () => this.#outputChannels.delete(channel));
    return outputChannel;
  }

  /** Subscribes to a sender in this slot, whose items are passed on without being encoded. */
  subscribeHere(id: ChannelId, receiver: Receiver): Subscription {
    const channel = nameOf(id);
    const outputChannel = this.#outputChannelNamed(channel);
    outputChannel.attach((item) => {
      invariant(item.type !== 'encoded', 'a batch was encoded for its own slot');
      receiver.onItem(item);
    });
    outputChannel.grant(receiver.credits);
    return { credit: () => outputChannel.grant(1), close: () => this.#outputChannels.delete(channel) };
  }

  subscribeAt(sender: Address, id: ChannelId, receiver: Receiver): Subscription {
    const channel = nameOf(id);
    // A new attempt must not inherit a connection to a host that has gone silent.
    const linkName = `${id.attempt}@${sender.host}:${sender.port}`;
    const link = this.#links.get(linkName) ?? new DataLink(sender, this.#transport, this.#clock);
    this.#links.set(linkName, link);
    link.subscribe(channel, receiver);
    return {
      credit: () => link.credit(channel),
      close: () => {
        link.unsubscribe(channel);
        if (link.isClosed) this.#links.delete(linkName);
      },
    };
  }

  #outputChannelNamed(channel: string): OutputChannel {
    const outputChannel = this.#outputChannels.get(channel) ?? new OutputChannel();
    this.#outputChannels.set(channel, outputChannel);
    return outputChannel;
  }

  #serve(connection: ControlConnection<ToSender, ToReceiver>, peerHost: string): void {
    const subscribed = new Map<string, OutputChannel>();
    this.#served.add(connection);

    connection.onMessage((message) => {
      const { channel } = message;
      if (message.type === 'credit') return subscribed.get(channel)?.grant(1);
      invariant(message.type === 'subscribe' && message.credits > 0, 'a message makes no sense');
      const outputChannel = this.#outputChannelNamed(channel);
      subscribed.set(channel, outputChannel);
      outputChannel.attach((item) => {
        outputChannel.encodedBytes += recordBytesIn(item);
        connection.send({ channel, item });
      });
      outputChannel.grant(message.credits);
    });
    connection.onClose((reason) => {
      this.#served.delete(connection);
      for (const [channel, outputChannel] of subscribed) {
        this.#outputChannels.delete(channel);
        outputChannel.onLost?.(`The data connection from ${peerHost} was lost: ${reason}`);
      }
    });
  }
}

function nameOf({ jobId, attempt, edge, from, to }: ChannelId): string {
  return `${jobId}/${attempt}/${edge}/${from}/${to}`;
}
