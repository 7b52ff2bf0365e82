// A packet belongs to one circuit. Packets travel in bundles, which are simply packets one after another, so that
// a message between threads or a write to a socket serves many channels at once.
import type { ThreadClock } from '../../../support/thread-clock.js';
import type { ControlConnection } from '../../control/connection.js';
import type { SlotAddress } from '../../control/messages.js';

/** A pipe carries bundles between a slot and its switch, or between two switches. It may take a bundle's memory. */
export type Pipe = ControlConnection<Buffer, Buffer>;

/** The header has the packet's whole length, its circuit's number on this pipe, and its kind. */
export const PACKET_HEADER_BYTES = 9;
const CIRCUIT_AT = 4;
const KIND_AT = 8;

/** The payload is an `OpenRequest` as JSON. Data may follow at once. */
export const OPEN = 0;
export const DATA = 1;
/** The payload is the reason. */
export const CLOSE = 2;
/** The circuit has ended before any running slot took it up, so it is safe to try again. */
export const REFUSE = 3;

export interface OpenRequest {
  readonly to: SlotAddress;
  readonly attempt: number;
  /** The last switch says which host the circuit comes from. */
  readonly fromHost?: string;
}

/** A packet of this size is a bundle by itself, so that no switch has to copy it. */
const LARGE_PACKET_BYTES = 16 * 1024;
const BUNDLE_BYTES = 64 * 1024;

/** Fills in the header, for which the packet has left room. */
export function addressed(packet: Buffer, kind: number, circuit: number): Buffer {
  packet.writeUInt32LE(packet.length, 0);
  packet.writeUInt32LE(circuit, CIRCUIT_AT);
  packet[KIND_AT] = kind;
  return packet;
}

export function textPacket(kind: number, circuit: number, text = ''): Buffer {
  const packet = Buffer.allocUnsafe(PACKET_HEADER_BYTES + Buffer.byteLength(text));
  packet.write(text, PACKET_HEADER_BYTES);
  return addressed(packet, kind, circuit);
}

export function textOf(packet: Buffer): string {
  return packet.toString('utf8', PACKET_HEADER_BYTES);
}

export function forEachPacket(
  bundle: Buffer,
  visit: (packet: Buffer, kind: number, circuit: number) => void,
): void {
  const { length: end } = bundle;
  for (let at = 0; at < end;) {
    const length = bundle.readUInt32LE(at);
    if (length < PACKET_HEADER_BYTES || at + length > end) throw new Error('A packet has a wrong length.');
    visit(
      bundle.subarray(at, at + length),
      bundle[at + KIND_AT] as number,
      bundle.readUInt32LE(at + CIRCUIT_AT),
    );
    at += length;
  }
}

/** Bundles the packets for one pipe, and keeps their order. They wait here until the pipe exists. */
export class Outbox {
  readonly #clock: ThreadClock;
  #pipe: Pipe | undefined;
  #packets: Buffer[] = [];
  #bytes = 0;
  #flushesSoon = false;
  #flushesLater = false;

  constructor(clock: ThreadClock) {
    this.#clock = clock;
  }

  connect(pipe: Pipe): void {
    this.#pipe = pipe;
    this.flush();
  }

  /**
   * An urgent packet leaves as soon as the running code has returned, since the thread's next call may take any
   * time. Any other waits for the event loop, and so shares its bundle with more.
   */
  add(packet: Buffer, isUrgent = false): void {
    const isLarge = packet.length >= LARGE_PACKET_BYTES;
    if (isLarge) this.flush();
    this.#packets.push(packet);
    this.#bytes += packet.length;
    if (isLarge || this.#bytes >= BUNDLE_BYTES) this.flush();
    else if (isUrgent) this.#flushSoon();
    else this.#flushLater();
  }

  flush(): void {
    const packets = this.#packets;
    if (!this.#pipe || packets.length === 0) return;
    const bundle = packets.length === 1 ? (packets[0] as Buffer) : Buffer.concat(packets, this.#bytes);
    this.#packets = [];
    this.#bytes = 0;
    this.#pipe.send(bundle);
  }

  #flushSoon(): void {
    if (this.#flushesSoon) return;
    this.#flushesSoon = true;
    void Promise.resolve().then(() => {
      this.#flushesSoon = false;
      return this.flush();
    });
  }

  #flushLater(): void {
    if (this.#flushesLater) return;
    this.#flushesLater = true;
    void this.#clock.letOthersRun().then(() => {
      this.#flushesLater = false;
      return this.flush();
    });
  }
}
