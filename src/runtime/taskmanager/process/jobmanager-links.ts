import { lookup } from 'node:dns/promises';
import { formatAddress, type Address } from '../../../network/address.js';
import { WrongTokenError } from '../../../network/handshake.js';
import { sleep, type Clock } from '../../../support/clock.js';
import type { Logger } from '../../../support/logger.js';
import type { ControlConnection } from '../../control/connection.js';
import {
  HEARTBEAT_INTERVAL_MS,
  type Hello,
  type ToJobManager,
  type ToTaskManager,
} from '../../control/messages.js';
import type { Transport } from '../../control/transport.js';

const LOOKUP_INTERVAL_MS = 200;
const LOOKUP_INTERVAL_CONNECTED_MS = 1_000;
const CONNECT_TIMEOUT_MS = 3_000;
/** A JobManager sends heartbeats far more often than this. */
const SILENCE_MS_MAX = 10_000;
/** After this long without a heartbeat, the search for a JobManager's successor begins. */
const SUSPECT_AFTER_MS = 3 * HEARTBEAT_INTERVAL_MS;

type Connection = ControlConnection<ToTaskManager, ToJobManager>;

/**
 * A target is a name that resolves to the addresses of all JobManagers, or a function that finds them and
 * never rejects.
 */
export type JobManagerTarget = Address | (() => Promise<readonly Address[]>);

export interface LinkTargets {
  readonly all: JobManagerTarget;
  /**
   * `service` leads to any one JobManager, which replies with its own address. It is needed because a DNS
   * cache can hold the addresses of `all`, or the lack of any, for 30 s, whereas a Service's address never
   * changes.
   */
  readonly service?: JobManagerTarget;
  /** `replicas` is the expected number of JobManagers. */
  readonly replicas: number;
}

export interface LinkListener {
  hello(): Hello;
  onMessage(message: ToTaskManager): void;
}

export interface LinkServices {
  readonly transport: Transport;
  readonly clock: Clock;
  readonly logger: Logger;
}

/** Keeps a connection to every JobManager, since any of them may lead. */
export class JobManagerLinks {
  readonly #targets: LinkTargets;
  readonly #transport: Transport;
  readonly #clock: Clock;
  readonly #listener: LinkListener;
  readonly #logger: Logger;
  /** Each address has an entry here from the first attempt to connect until the connection closes. */
  readonly #links = new Map<string, AbortController>();
  /** Each open connection is mapped to the time of its last message. */
  readonly #connections = new Map<Connection, number>();
  readonly #closing = new AbortController();
  #leaderSeenAt = -Infinity;
  #hasWarned = false;

  constructor(targets: LinkTargets, listener: LinkListener, { transport, clock, logger }: LinkServices) {
    this.#targets = targets;
    this.#transport = transport;
    this.#clock = clock;
    this.#listener = listener;
    this.#logger = logger;
    void this.#keepLookingUp();
    if (targets.service) void this.#keepQueryingService(targets.service);
  }

  get #closed(): boolean {
    return this.#closing.signal.aborted;
  }

  send(message: ToJobManager): void {
    for (const connection of this.#connections.keys()) connection.send(message);
  }

  resendHello(): void {
    this.send(this.#listener.hello());
  }

  close(): void {
    this.#closing.abort();
    for (const connection of this.#connections.keys()) connection.close();
    for (const attempt of this.#links.values()) attempt.abort();
  }

  async #keepLookingUp(): Promise<void> {
    while (!this.#closed) {
      for (const address of await addressesOf(this.#targets.all)) void this.#connect(address);
      await this.#pause(this.#connections.size === 0);
    }
  }

  async #keepQueryingService(service: JobManagerTarget): Promise<void> {
    while (!this.#closed) {
      const since = this.#clock.now() - SUSPECT_AFTER_MS;
      const lacksLeader = this.#leaderSeenAt < since;
      const lacksAny =
        [...this.#connections.values()].filter((at) => at >= since).length < this.#targets.replicas;
      // The request is not awaited, since the Service may lead to a dead pod.
      if (lacksLeader || lacksAny)
        for (const address of await addressesOf(service)) void this.#queryService(address);
      await this.#pause(lacksLeader && lacksAny);
    }
  }

  #pause(isUrgent: boolean): Promise<void> {
    const intervalMs = isUrgent ? LOOKUP_INTERVAL_MS : LOOKUP_INTERVAL_CONNECTED_MS;
    return sleep(this.#clock, intervalMs, this.#closing.signal);
  }

  /** Requests the address of whichever JobManager the Service leads to, and connects to that address. */
  async #queryService(service: Address): Promise<void> {
    const attempt = new AbortController();
    let connection: Connection | undefined;
    const end = (): void => {
      cancelDeadline();
      attempt.abort();
      connection?.close();
    };
    const cancelDeadline = this.#clock.after(CONNECT_TIMEOUT_MS, end);
    try {
      connection = await this.#transport.connect(service, attempt.signal);
    } catch {
      return end();
    }
    connection.onMessage((message) => {
      end();
      if (message.type === 'heartbeat' && message.address) void this.#connect(message.address);
    });
  }

  async #connect(address: Address): Promise<void> {
    if (this.#closed || this.#links.has(formatAddress(address))) return;
    const attempt = new AbortController();
    this.#links.set(formatAddress(address), attempt);
    const cancelDeadline = this.#clock.after(CONNECT_TIMEOUT_MS, () => attempt.abort());
    try {
      this.#onConnected(await this.#transport.connect(address, attempt.signal), address);
    } catch (error) {
      if (error instanceof WrongTokenError) this.#warnOfToken(address.host);
      this.#links.delete(formatAddress(address));
    } finally {
      cancelDeadline();
    }
  }

  #onConnected(connection: Connection, address: Address): void {
    const { host } = address;
    const closeIfSilent = (): (() => void) => this.#clock.after(SILENCE_MS_MAX, () => connection.close());
    let cancelClose = closeIfSilent();
    connection.onMessage((message) => {
      cancelClose();
      cancelClose = closeIfSilent();
      this.#connections.set(connection, this.#clock.now());
      if (message.epoch > 0) this.#leaderSeenAt = this.#clock.now();
      this.#listener.onMessage(message);
    });
    connection.onClose((reason) => {
      cancelClose();
      this.#links.delete(formatAddress(address));
      this.#connections.delete(connection);
      if (!this.#closed) this.#logger.debug({ host, reason }, 'Lost the connection to a JobManager');
    });
    this.#logger.debug({ host }, 'Connected to a JobManager');
    this.#connections.set(connection, this.#clock.now());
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

async function addressesOf(target: JobManagerTarget): Promise<readonly Address[]> {
  if (typeof target === 'function') return target();
  const { host, port } = target;
  // The name has no address until a JobManager's pod has one.
  const found = await lookup(host, { all: true }).catch(() => []);
  return found.map(({ address }) => ({ host: address, port }));
}
