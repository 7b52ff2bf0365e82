import { lookup } from 'node:dns/promises';
import { formatAddress, type Address } from '../../network/address.js';
import { WrongTokenError } from '../../network/handshake.js';
import type { Clock } from '../../support/clock.js';
import type { Logger } from '../../support/logger.js';
import type { ControlConnection } from '../control/connection.js';
import type { Hello, ToJobManager, ToTaskManager } from '../control/messages.js';
import type { Transport } from '../control/transport.js';

const LOOKUP_INTERVAL_MS = 200;
const LOOKUP_INTERVAL_CONNECTED_MS = 1_000;
const CONNECT_TIMEOUT_MS = 3_000;
/** A JobManager sends heartbeats far more often than this. */
const SILENCE_MS_MAX = 10_000;

type Connection = ControlConnection<ToTaskManager, ToJobManager>;

/** A name that has the addresses of all JobManagers, or a function that finds them and never rejects. */
export type JobManagerTarget = Address | (() => Promise<readonly Address[]>);

export interface LinkListener {
  hello(): Hello;
  hear(message: ToTaskManager): void;
}

export interface LinkServices {
  readonly transport: Transport;
  readonly clock: Clock;
  readonly logger: Logger;
}

/** Keeps a connection to every JobManager, since any of them may lead. */
export class JobManagerLinks {
  readonly #target: JobManagerTarget;
  readonly #transport: Transport;
  readonly #clock: Clock;
  readonly #listener: LinkListener;
  readonly #logger: Logger;
  /** By address, from the first attempt to connect until the connection closes. */
  readonly #links = new Map<string, AbortController>();
  readonly #greeted = new Set<Connection>();
  #cancelLookup: (() => void) | undefined;
  #hasWarned = false;
  #closed = false;

  constructor(target: JobManagerTarget, listener: LinkListener, { transport, clock, logger }: LinkServices) {
    this.#target = target;
    this.#transport = transport;
    this.#clock = clock;
    this.#listener = listener;
    this.#logger = logger;
    void this.#connectToAll();
  }

  send(message: ToJobManager): void {
    for (const connection of this.#greeted) connection.send(message);
  }

  greetAgain(): void {
    this.send(this.#listener.hello());
  }

  close(): void {
    this.#closed = true;
    this.#cancelLookup?.();
    for (const connection of this.#greeted) connection.close();
    for (const attempt of this.#links.values()) attempt.abort();
  }

  async #connectToAll(): Promise<void> {
    const found = await (typeof this.#target === 'function' ? this.#target() : addressesOf(this.#target));
    if (this.#closed) return;
    for (const address of found) if (!this.#links.has(formatAddress(address))) void this.#connect(address);

    const interval = this.#greeted.size > 0 ? LOOKUP_INTERVAL_CONNECTED_MS : LOOKUP_INTERVAL_MS;
    this.#cancelLookup = this.#clock.after(interval, () => void this.#connectToAll());
  }

  async #connect(address: Address): Promise<void> {
    const attempt = new AbortController();
    this.#links.set(formatAddress(address), attempt);
    const cancelDeadline = this.#clock.after(CONNECT_TIMEOUT_MS, () => attempt.abort());
    try {
      this.#use(await this.#transport.connect(address, attempt.signal), address);
    } catch (error) {
      if (error instanceof WrongTokenError) this.#warnOfToken(address.host);
      this.#links.delete(formatAddress(address));
    } finally {
      cancelDeadline();
    }
  }

  #use(connection: Connection, address: Address): void {
    const { host } = address;
    const closeIfSilent = (): (() => void) => this.#clock.after(SILENCE_MS_MAX, () => connection.close());
    let cancelClose = closeIfSilent();
    connection.onMessage((message) => {
      cancelClose();
      cancelClose = closeIfSilent();
      this.#listener.hear(message);
    });
    connection.onClose((reason) => {
      cancelClose();
      this.#links.delete(formatAddress(address));
      this.#greeted.delete(connection);
      if (!this.#closed) this.#logger.debug({ host, reason }, 'Lost the connection to a JobManager');
    });
    this.#logger.debug({ host }, 'Connected to a JobManager');
    this.#greeted.add(connection);
    connection.send(this.#listener.hello());
  }

  #warnOfToken(host: string): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    this.#logger.warn(
      `The JobManager at ${host} has another token. If the Secret or STREAMJOB_TOKEN has changed, restart the job.`,
    );
  }
}

async function addressesOf({ host, port }: Address): Promise<Address[]> {
  // The name has no address until a JobManager's pod has one.
  const found = await lookup(host, { all: true }).catch(() => []);
  return found.map(({ address }) => ({ host: address, port }));
}
