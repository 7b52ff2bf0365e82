import { lookup } from 'node:dns/promises';
import { connect } from 'node:net';
import type { Address } from '../../support/listen.js';
import type { Logger } from '../../support/logger.js';
import { controlConnection, type ControlConnection } from '../control/connection.js';
import type { Hello, ToJobManager, ToTaskManager } from '../control/messages.js';

const LOOKUP_INTERVAL_MS = 200;
const LOOKUP_INTERVAL_CONNECTED_MS = 1_000;
const CONNECT_TIMEOUT_MS = 2_000;
/** A JobManager sends heartbeats far more often than this. */
const SILENCE_MS_MAX = 10_000;

type Connection = ControlConnection<ToTaskManager, ToJobManager>;

export interface LinkListener {
  hello(): Hello;
  hear(message: ToTaskManager): void;
}

/** Keeps a connection to every address that the JobManager's name has, since any of them may lead. */
export class JobManagerLinks {
  readonly #target: Address;
  readonly #listener: LinkListener;
  readonly #logger: Logger;
  /** By address, from the first attempt to connect until the connection closes. */
  readonly #links = new Map<string, Connection>();
  readonly #greeted = new Set<Connection>();
  #nextLookup: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(target: Address, listener: LinkListener, logger: Logger) {
    this.#target = target;
    this.#listener = listener;
    this.#logger = logger;
    void this.#connectToAll();
  }

  send(message: ToJobManager): void {
    for (const connection of this.#greeted) connection.send(message);
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#nextLookup);
    for (const connection of this.#links.values()) connection.close();
  }

  async #connectToAll(): Promise<void> {
    // The name has no address until a JobManager's pod has one.
    const found = await lookup(this.#target.host, { all: true }).catch(() => []);
    if (this.#closed) return;
    for (const { address } of found) if (!this.#links.has(address)) this.#connect(address);

    const interval = this.#greeted.size > 0 ? LOOKUP_INTERVAL_CONNECTED_MS : LOOKUP_INTERVAL_MS;
    this.#nextLookup = setTimeout(() => void this.#connectToAll(), interval);
  }

  #connect(host: string): void {
    const socket = connect({ host, port: this.#target.port });
    const connection: Connection = controlConnection(socket);
    const giveUp = (): void => void socket.destroy(new Error('no answer'));
    let silence = setTimeout(giveUp, CONNECT_TIMEOUT_MS);
    this.#links.set(host, connection);

    socket.once('connect', () => {
      clearTimeout(silence);
      silence = setTimeout(giveUp, SILENCE_MS_MAX);
      this.#logger.debug({ host }, 'Connected to a JobManager');
      this.#greeted.add(connection);
      connection.send(this.#listener.hello());
    });
    connection.onMessage((message) => {
      silence.refresh();
      this.#listener.hear(message);
    });
    connection.onClose((reason) => {
      clearTimeout(silence);
      this.#links.delete(host);
      if (this.#greeted.delete(connection) && !this.#closed) {
        this.#logger.debug({ host, reason }, 'Lost the connection to a JobManager');
      }
    });
  }
}
