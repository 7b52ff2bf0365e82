import { invariant } from '../../support/errors.js';
import type { ThreadClock } from '../../support/thread-clock.js';
import type { SlotAddress, SlotLinks } from '../control/messages.js';
import { DataLink, KEEP_ALIVE_BEATS, type Receiver } from './data-link.js';
import { OutputChannel } from './output-channel.js';
import { Circuits, type Circuit, type CircuitListener } from './switch/circuits.js';
import type { Pipe } from './switch/packets.js';
import * as wire from './wire.js';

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
  readonly #circuits: Circuits;
  readonly #clock: ThreadClock;
  readonly #outputChannels = new Map<string, OutputChannel>();
  readonly #links = new Map<string, DataLink>();
  /** Other slots read from this one over these circuits. */
  readonly #served = new Set<Circuit>();
  #beats = 0;

  /** The pipe leads to the switch of the slot's TaskManager. */
  constructor(pipe: Pipe, clock: ThreadClock) {
    this.#clock = clock;
    this.#circuits = new Circuits(pipe, clock, (circuit, fromHost) => this.#serve(circuit, fromHost));
  }

  /**
   * Sends keep-alives and reports the silent senders. The slot's thread calls it at each of its heartbeats.
   */
  onHeartbeat(): SlotLinks {
    if (++this.#beats % KEEP_ALIVE_BEATS === 0)
      for (const circuit of this.#served) circuit.send(wire.message(wire.KEEP_ALIVE, 0), true);
    const silent = [...this.#links.values()].filter((link) => link.onHeartbeat());
    return { beats: this.#beats, silentSenders: silent.map(({ sender }) => sender) };
  }

  /** Sends the waiting packets at once, where they would otherwise wait until the running code has returned. */
  flush(): void {
    this.#circuits.flush();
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

  subscribeAt(sender: SlotAddress, id: ChannelId, receiver: Receiver): Subscription {
    const { attempt } = id;
    const linkName = `${attempt}@${sender.host}:${sender.port}/${sender.slot}`;
    const link =
      this.#links.get(linkName) ?? new DataLink({ to: sender, attempt }, this.#circuits, this.#clock);
    this.#links.set(linkName, link);
    const channel = link.subscribe(nameOf(id), receiver);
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

  #serve(circuit: Circuit, fromHost: string): CircuitListener {
    const subscribed = new Map<number, { readonly name: string; readonly outputChannel: OutputChannel }>();
    this.#served.add(circuit);
    return {
      onPacket: (packet) => {
        const [type, channel] = [wire.typeOf(packet), wire.channelOf(packet)];
        if (type === wire.CREDIT) return subscribed.get(channel)?.outputChannel.grant(1);
        const { name, credits } = wire.bodyOf(packet) as wire.SubscribeBody;
        invariant(type === wire.SUBSCRIBE && credits > 0, 'a message makes no sense');
        const outputChannel = this.#outputChannelNamed(name);
        subscribed.set(channel, { name, outputChannel });
        outputChannel.attach((item) => {
          const message = wire.itemMessage(channel, item);
          outputChannel.encodedBytes += wire.recordBytesIn(message);
          circuit.send(message, true);
        });
        outputChannel.grant(credits);
      },
      onEnd: (reason) => {
        this.#served.delete(circuit);
        for (const { name, outputChannel } of subscribed.values()) {
          this.#outputChannels.delete(name);
          outputChannel.onLost?.(`The data connection from ${fromHost} was lost: ${reason}`);
        }
      },
    };
  }
}

function nameOf({ jobId, attempt, edge, from, to }: ChannelId): string {
  return `${jobId}/${attempt}/${edge}/${from}/${to}`;
}
