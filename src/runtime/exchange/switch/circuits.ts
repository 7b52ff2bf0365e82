import { messageOf } from '../../../support/errors.js';
import type { ThreadClock } from '../../../support/thread-clock.js';
import { checkFrameLength } from '../../control/frames.js';
import {
  addressed,
  CLOSE,
  DATA,
  forEachPacket,
  OPEN,
  Outbox,
  REFUSE,
  textOf,
  textPacket,
  type OpenRequest,
  type Pipe,
} from './packets.js';

const CLOSED_THERE = 'closed by the other side';

/** A circuit connects two slots, and carries packets in both directions, in order. */
export interface Circuit {
  /**
   * Sends a packet that has room for its header, and takes its memory. Does nothing once the circuit has ended.
   */
  send(packet: Buffer, isUrgent: boolean): void;
  /** Ends the circuit without a call of its listener. */
  close(): void;
}

export interface CircuitListener {
  /** An error that this throws ends only this circuit. */
  onPacket(packet: Buffer): void;
  /** `wasRefused` means that no running slot has taken the circuit up, so it may be opened again. */
  onEnd(reason: string, wasRefused: boolean): void;
}

/** Holds a slot's ends of its circuits, which all share the pipe to the switch. */
export class Circuits {
  readonly #outbox: Outbox;
  readonly #listeners = new Map<number, CircuitListener>();
  /** A slot gives circuits even numbers, and a switch odd ones. */
  #lastCircuit = 0;

  /** `accept` is called for each circuit that another slot opens. */
  constructor(
    pipe: Pipe,
    clock: ThreadClock,
    accept: (circuit: Circuit, fromHost: string) => CircuitListener,
  ) {
    this.#outbox = new Outbox(clock);
    this.#outbox.connect(pipe);
    pipe.onMessage((bundle) =>
      forEachPacket(bundle, (packet, kind, id) => {
        if (kind === DATA) return this.#deliver(packet, id);
        if (kind !== OPEN) return this.#end(id, textOf(packet), kind === REFUSE);
        const { fromHost = 'an unknown host' } = JSON.parse(textOf(packet)) as OpenRequest;
        this.#listeners.set(id, accept(this.#circuit(id), fromHost));
      }),
    );
    pipe.onClose((reason) => {
      for (const id of this.#listeners.keys()) this.#end(id, reason, false);
    });
  }

  flush(): void {
    this.#outbox.flush();
  }

  open(request: OpenRequest, listener: CircuitListener): Circuit {
    const id = (this.#lastCircuit += 2);
    this.#listeners.set(id, listener);
    this.#outbox.add(textPacket(OPEN, id, JSON.stringify(request)), true);
    return this.#circuit(id);
  }

  #circuit(id: number): Circuit {
    return {
      send: (packet, isUrgent) => {
        // The limit is checked here, where it fails a task and not the switch.
        checkFrameLength(packet.length);
        if (this.#listeners.has(id)) this.#outbox.add(addressed(packet, DATA, id), isUrgent);
      },
      close: () => {
        if (this.#listeners.delete(id)) this.#outbox.add(textPacket(CLOSE, id, CLOSED_THERE), true);
      },
    };
  }

  #deliver(packet: Buffer, id: number): void {
    try {
      this.#listeners.get(id)?.onPacket(packet);
    } catch (error) {
      this.#outbox.add(textPacket(CLOSE, id, CLOSED_THERE), true);
      this.#end(id, `bad message: ${messageOf(error)}`, false);
    }
  }

  #end(id: number, reason: string, wasRefused: boolean): void {
    const listener = this.#listeners.get(id);
    this.#listeners.delete(id);
    listener?.onEnd(reason, wasRefused);
  }
}
