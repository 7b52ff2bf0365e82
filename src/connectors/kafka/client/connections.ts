import { formatDuration } from '../../../config/duration.js';
import { awaitResponse } from '../../../support/retry/scope.js';
import type { Address, ConnectionSettings } from '../connection-options.js';
import type { Warn } from '../warn-once.js';
import { BrokerConnection } from './broker-connection.js';
import type { Request } from './versions.js';

/**
 * A broker handles a connection's requests in order, so small requests do not share a connection with
 * records.
 */
export type ConnectionKind = 'control' | 'records';

/** Throttling is reported once it adds up to this much. */
const THROTTLED_MS_MIN = 1_000;
const WARN_EVERY_MS = 10 * 60_000;

/** `Connections` connects to a broker at the first request, and again after a failure. */
export class Connections {
  readonly #settings: ConnectionSettings;
  readonly #closed: AbortSignal;
  readonly #warn: Warn | undefined;
  readonly #open = new Map<string, BrokerConnection>();
  #throttledMs = 0;
  #warnedAt = -Infinity;

  constructor(settings: ConnectionSettings, closed: AbortSignal, warn: Warn | undefined) {
    this.#settings = settings;
    this.#closed = closed;
    this.#warn = warn;
    closed.addEventListener('abort', () => this.#open.forEach((connection) => connection.close()));
  }

  /** Sends requests in the order of the calls. The caller must check the response's error codes. */
  async send<Response>(
    address: Address,
    connectionKind: ConnectionKind,
    request: Request<Response>,
  ): Promise<Response> {
    this.#closed.throwIfAborted();
    const key = `${connectionKind} ${address.host} ${address.port}`;
    try {
      const response = (this.#open.get(key) ?? this.#connect(key, address)).send(request);
      return await awaitResponse(`The Kafka broker ${address.host}:${address.port}`, response);
    } catch (error) {
      this.#closed.throwIfAborted();
      throw error;
    }
  }

  #connect(key: string, address: Address): BrokerConnection {
    const connection = new BrokerConnection(this.#settings, address, {
      onThrottle: (ms) => this.#reportThrottle(address, ms),
      onClose: () => this.#open.delete(key),
    });
    this.#open.set(key, connection);
    return connection;
  }

  #reportThrottle({ host, port }: Address, ms: number): void {
    this.#throttledMs += ms;
    if (this.#throttledMs < THROTTLED_MS_MIN || performance.now() - this.#warnedAt < WARN_EVERY_MS) return;
    this.#warn?.(
      `The Kafka broker ${host}:${port} throttles the job, which has had to wait for ${formatDuration(this.#throttledMs)}. ` +
        `To go faster, raise the quota of its user or of the client id "${this.#settings.clientId}".`,
    );
    this.#throttledMs = 0;
    this.#warnedAt = performance.now();
  }
}
