// Slots have no sockets. Each has one pipe to the switch on its TaskManager's main thread, and opens a circuit through
// it to each slot that it reads from. The switch passes a circuit's packets to another of its slots, or over a trunk:
// the one connection that carries all that this TaskManager reads from another.
//
// A circuit behaves as a connection of its own. It keeps its order, and it ends alone when either slot's thread does.
// The switch never stops reading, since credits bound what is in flight, so a slow slot holds up no other. It reads
// only headers, which keeps the main thread free for heartbeats.
import { formatAddress, type Address } from '../../../network/address.js';
import { invariant } from '../../../support/errors.js';
import type { ThreadClock } from '../../../support/thread-clock.js';
import type { Listener, Transport } from '../../control/transport.js';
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

/** A circuit has a number of its own on each link that it crosses. */
interface CircuitEnd {
  readonly link: Link;
  readonly circuit: number;
}

/** A link is a pipe with the circuits on it. */
class Link {
  readonly outbox: Outbox;
  /** Each circuit's number leads to where its packets go. */
  readonly routes = new Map<number, CircuitEnd>();
  /** These circuits were opened towards this link, and nothing has come back on them yet. */
  readonly unanswered = new Set<number>();
  pipe: Pipe | undefined;
  /** This is called when the last circuit has ended. */
  onUnused: (() => void) | undefined;
  /** A switch gives circuits odd numbers, and a slot even ones. */
  #lastCircuit = -1;

  constructor(clock: ThreadClock) {
    this.outbox = new Outbox(clock);
  }

  nextCircuit(): number {
    return (this.#lastCircuit += 2);
  }

  remove(circuit: number): void {
    this.routes.delete(circuit);
    this.unanswered.delete(circuit);
    if (this.routes.size === 0) this.onUnused?.();
  }

  /**
   * Refuses the unanswered circuits, so that they are tried again. That is safe only if the other end of the link
   * never got them, or has lost all its state. Otherwise, its answers may have been lost on the way.
   */
  refuseUnanswered(): void {
    for (const circuit of this.unanswered) forward(this, textPacket(REFUSE, circuit), REFUSE, circuit);
  }

  closeCircuits(reason: string): void {
    for (const circuit of this.routes.keys())
      forward(this, textPacket(CLOSE, circuit, reason), CLOSE, circuit);
  }
}

export class PacketSwitch {
  readonly #transport: Transport;
  readonly #clock: ThreadClock;
  readonly #slots = new Map<number, Link>();
  /** This switch has opened these trunks, which are keyed by attempt and address. */
  readonly #trunks = new Map<string, Link>();
  readonly #pipes = new Set<Pipe>();
  #address: Address | undefined;
  #listener: Listener | undefined;

  /** The transport must carry buffers as they are. */
  constructor(transport: Transport, clock: ThreadClock) {
    this.#transport = transport;
    this.#clock = clock;
  }

  /** Accepts trunks, and returns the address with the port that the system may have picked. */
  async listen(address: Address): Promise<Address> {
    this.#listener = await this.#transport.listen<Buffer, Buffer>(address, (pipe, fromHost) =>
      this.#serve(new Link(this.#clock), pipe, (request) => [
        this.#slots.get(request.to.slot ?? 0),
        { ...request, fromHost },
      ]),
    );
    this.#address = { host: address.host, port: this.#listener.port };
    return this.#address;
  }

  /** Connects a slot's thread, in the place of any earlier one. */
  attach(slot: number, pipe: Pipe): void {
    const link = new Link(this.#clock);
    this.#slots.get(slot)?.pipe?.close();
    this.#slots.set(slot, link);
    const onClosed = (): void => {
      if (this.#slots.get(slot) === link) this.#slots.delete(slot);
      // A new attempt may have reached a thread that was about to be replaced.
      link.refuseUnanswered();
    };
    this.#serve(link, pipe, (request) => this.#routeFromSlot(request), onClosed);
  }

  close(): void {
    this.#listener?.close();
    for (const trunk of this.#trunks.values()) trunk.onUnused?.();
    for (const pipe of this.#pipes) pipe.close();
  }

  #routeFromSlot(request: OpenRequest): Route {
    const { host, port, slot = 0 } = request.to;
    const isHere = host === this.#address?.host && port === this.#address.port;
    return isHere
      ? [this.#slots.get(slot), { ...request, fromHost: host }]
      : [this.#trunkFor(request), request];
  }

  /** A new attempt gets a new trunk, since it must not inherit a connection to a host that has gone silent. */
  #trunkFor({ to, attempt }: OpenRequest): Link {
    const name = `${attempt}@${formatAddress(to)}`;
    const known = this.#trunks.get(name);
    if (known) return known;

    const trunk = new Link(this.#clock);
    const ending = new AbortController();
    const end = (): void => {
      if (ending.signal.aborted) return;
      this.#trunks.delete(name);
      ending.abort();
      trunk.outbox.flush();
      trunk.pipe?.close();
    };
    trunk.onUnused = end;
    this.#trunks.set(name, trunk);
    this.#transport.connect<Buffer, Buffer>(to, ending.signal).then(
      (pipe) =>
        ending.signal.aborted
          ? pipe.close()
          : this.#serve(trunk, pipe, (request) => [undefined, request], end),
      () => {
        end();
        trunk.refuseUnanswered();
      },
    );
    return trunk;
  }

  #serve(link: Link, pipe: Pipe, route: (request: OpenRequest) => Route, onClosed?: () => void): void {
    this.#pipes.add(pipe);
    link.pipe = pipe;
    pipe.onClose((reason) => {
      this.#pipes.delete(pipe);
      onClosed?.();
      link.closeCircuits(reason);
    });
    pipe.onMessage((bundle) =>
      forEachPacket(bundle, (packet, kind, circuit) => {
        if (kind === OPEN) open({ link, circuit }, route(JSON.parse(textOf(packet)) as OpenRequest));
        else forward(link, packet, kind, circuit);
      }),
    );
    link.outbox.connect(pipe);
  }
}

/** A route is the link on which a circuit continues, if there is one, and the request to pass on. */
type Route = readonly [Link | undefined, OpenRequest];

function open(from: CircuitEnd, [link, request]: Route): void {
  invariant(!from.link.routes.has(from.circuit), 'a circuit was opened twice');
  if (!link) return from.link.outbox.add(textPacket(REFUSE, from.circuit));
  const circuit = link.nextCircuit();
  from.link.routes.set(from.circuit, { link, circuit });
  link.routes.set(circuit, from);
  link.unanswered.add(circuit);
  link.outbox.add(textPacket(OPEN, circuit, JSON.stringify(request)));
}

function forward(from: Link, packet: Buffer, kind: number, circuit: number): void {
  const to = from.routes.get(circuit);
  // Packets may still be on their way when a circuit ends.
  if (!to) return;
  from.unanswered.delete(circuit);
  to.link.outbox.add(addressed(packet, kind, to.circuit));
  if (kind === DATA) return;
  to.link.remove(to.circuit);
  from.remove(circuit);
}
