// Connections between simulated processes. They keep their order, and a partition holds their messages up.
import type { Transport } from '../../src/runtime/control/transport.js';
import { formatAddress, type Address } from '../../src/network/address.js';
import type { Host } from './host.js';
import type { Network } from './network.js';

interface Listening {
  readonly host: Host;
  readonly accept: (socket: Socket, peerHost: string) => void;
}

/** A process has its name as its address. */
export class Sockets {
  /** The ends that connected, and have not closed. */
  readonly open = new Set<Socket>();
  readonly #network: Network;
  readonly #processes = new Map<string, Host>();
  readonly #listening = new Map<string, Listening>();

  constructor(network: Network) {
    this.#network = network;
  }

  transportOf(host: Host): Transport {
    this.#processes.set(host.name, host.process);
    return {
      listen: async (address, accept) => {
        const close = () => void this.#listening.delete(formatAddress(address));
        this.#listening.set(formatAddress(address), { host, accept });
        host.onExit.add(close);
        return { port: address.port, close };
      },
      connect: (address, signal) => this.#connect(host, address, signal),
    };
  }

  #connect(client: Host, address: Address, signal: AbortSignal) {
    const network = this.#network;
    const server = this.#processes.get(address.host)!;
    const [there, back] = [network.pipe(client, server), network.pipe(server, client)];
    return new Promise<Socket>((resolve, reject) => {
      signal.throwIfAborted();
      const ours = new Socket(client, there);
      const fail = (error: unknown) => {
        ours.close();
        reject(error);
      };
      const abandon = () => fail(signal.reason);
      const answer = (settle: () => void) =>
        back(() =>
          client.run(() => {
            signal.removeEventListener('abort', abandon);
            settle();
          }),
        );
      signal.addEventListener('abort', abandon);
      there(() => {
        const listening = this.#listening.get(formatAddress(address));
        if (!listening) return answer(() => fail(new Error(`${server.name} refused the connection`)));
        const theirs = new Socket(listening.host, back);
        theirs.peer = ours;
        ours.peer = theirs;
        listening.host.run(() => {
          answer(() => resolve(ours.trackIn(this.open)));
          listening.accept(theirs, client.name);
        });
      });
      ours.onClose((reason) => fail(new Error(reason)));
    });
  }
}

/** Connects a thread to its process. Neither a partition nor a reset reaches these two ends. */
export function threadPipe(thread: Host): { inThread: Socket; inProcess: Socket } {
  const transmit = (arrive: () => void) => thread.process.soon(arrive);
  const [inThread, inProcess] = [new Socket(thread, transmit), new Socket(thread.process, transmit)];
  inThread.peer = inProcess;
  inProcess.peer = inThread;
  return { inThread, inProcess };
}

/** This is one end of a connection. */
export class Socket {
  /** The peer is undefined until the other side has accepted. */
  peer: Socket | undefined;
  readonly #host: Host;
  readonly #transmit: (arrive: () => void) => void;
  #isOpen = true;
  #trackedIn: Set<Socket> | undefined;
  #onMessage = (_message) => {};
  #onClose = (_reason: string) => {};

  constructor(host: Host, transmit: (arrive: () => void) => void) {
    this.#host = host;
    this.#transmit = transmit;
    host.onExit.add(this.close);
  }

  trackIn(open: Set<Socket>) {
    if (this.#isOpen) this.#trackedIn = open.add(this);
    return this;
  }

  send(message) {
    if (!this.#isOpen) return;
    const peer = this.peer!;
    this.#transmit(() => peer.#host.run(() => peer.#isOpen && peer.#onMessage(message)));
  }

  onMessage(listener) {
    this.#onMessage = listener;
  }

  onClose(listener: (reason: string) => void) {
    this.#onClose = listener;
  }

  readonly close = () => {
    if (!this.#isOpen) return;
    this.#transmit(() => {
      const { peer } = this;
      if (peer) peer.#host.run(() => peer.#end('closed by the other side'));
    });
    this.#end('closed by this side');
  };

  #end(reason: string) {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.#trackedIn?.delete(this);
    this.#host.onExit.delete(this.close);
    this.#host.soon(() => this.#onClose(reason));
  }
}
