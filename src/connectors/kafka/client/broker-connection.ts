import { setTimeout as sleep } from 'node:timers/promises';
import { apiVersionsV0, Connection } from '@platformatic/kafka';
import { formatDuration } from '../../../config/duration.js';
import type { Address, ConnectionSettings } from '../connection-options.js';
import { responseIn, connectionFailure } from './errors.js';
import { UnsupportedVersionError, type Broker, type Request } from './versions.js';

export const REQUEST_TIMEOUT_MS = 30_000;
/** This is longer than the broker's own timeout, so that the broker's error response arrives first. */
const SILENCE_MS_MAX = REQUEST_TIMEOUT_MS + 5_000;
const CONNECT_TIMEOUT_MS = 10_000;
const TIMER_MS_MAX = 2 ** 31 - 1;

export interface ConnectionEvents {
  /** `onThrottle` is called when a quota is used up, and the broker stops reading the connection for `ms`. */
  readonly onThrottle: (ms: number) => void;
  readonly onClose: () => void;
}

/**
 * A `BrokerConnection` first requests the broker's API versions, and holds requests back while it is
 * throttled.
 */
export class BrokerConnection {
  readonly #address: Address;
  readonly #events: ConnectionEvents;
  readonly #connection: Connection;
  readonly #closing = new AbortController();
  /** `#ready` resolves when the next request may be sent. */
  #ready: Promise<Broker>;
  #throttledUntil = 0;
  #inFlight = 0;
  #silenceTimer: NodeJS.Timeout | undefined;

  constructor({ clientId, tls, sasl }: ConnectionSettings, address: Address, events: ConnectionEvents) {
    this.#address = address;
    this.#events = events;
    // The library's own request timeout would also count the time for which the broker throttles.
    const timeouts = { connectTimeout: CONNECT_TIMEOUT_MS, requestTimeout: TIMER_MS_MAX };
    this.#connection = new Connection(clientId, { tls, sasl, ...timeouts });
    this.#ready = this.#connect();
    this.#connection.on('error', () => this.close());
    this.#connection.on('close', () => this.close());
    // A request's timer keeps the process alive. An idle connection should not.
    this.#connection.socket?.unref();
  }

  /** Sends requests in the order of the calls. The caller must check the response's error codes. */
  async send<Response>(request: Request<Response>): Promise<Response> {
    try {
      const broker = await this.#ready;
      return await this.#responseTo(request(broker));
    } catch (error) {
      if (error instanceof UnsupportedVersionError) throw error;
      this.close();
      // TLS 1.3 rejects a client's certificate only after the handshake, so the request sees only a close.
      throw connectionFailure(this.#connection.socket?.errored ?? error, this.#address);
    }
  }

  close(): void {
    if (this.#closing.signal.aborted) return;
    this.#closing.abort(new Error('Connection closed'));
    this.#events.onClose();
    if (!this.#connection.socket) return;
    this.#connection.close(() => undefined);
    this.#connection.socket.destroy();
  }

  async #connect(): Promise<Broker> {
    const connection = this.#connection;
    const { host, port } = this.#address;
    await new Promise<void>((resolve, reject) => {
      void connection.connect(host, port, (error) => (error ? reject(error) : resolve()));
    });
    // A broker accepts version 0 of this request even if it supports no other version that this client knows.
    const { apiKeys } = await this.#responseTo(apiVersionsV0.api.async(connection, '', ''));
    return {
      name: `${host}:${port}`,
      connection,
      versions: new Map(apiKeys.map((api) => [api.apiKey, api])),
    };
  }

  async #responseTo<Response>(sent: Promise<Response>): Promise<Response> {
    if (this.#inFlight++ === 0) this.#restartSilenceTimer();
    try {
      const response = await sent.catch(
        (error: unknown) => (responseIn(error) as Response) ?? Promise.reject(error),
      );
      const { throttleTimeMs = 0 } = response as { throttleTimeMs?: number };
      if (throttleTimeMs > 0) this.#throttle(throttleTimeMs);
      return response;
    } finally {
      this.#inFlight--;
      this.#restartSilenceTimer();
    }
  }

  #throttle(ms: number): void {
    this.#throttledUntil = performance.now() + ms;
    const throttleEnd = sleep(ms, undefined, { signal: this.#closing.signal });
    this.#ready = Promise.all([this.#ready, throttleEnd]).then(([broker]) => broker);
    // The close of a throttled connection concerns only the requests that wait for it.
    this.#ready.catch(() => undefined);
    this.#events.onThrottle(ms);
  }

  #restartSilenceTimer(): void {
    clearTimeout(this.#silenceTimer);
    if (this.#inFlight === 0) return;
    const timeOut = (): void => {
      this.#connection.socket?.destroy(new Error(`it was silent for ${formatDuration(SILENCE_MS_MAX)}`));
    };
    const throttledMs = Math.max(0, this.#throttledUntil - performance.now());
    this.#silenceTimer = setTimeout(timeOut, Math.min(throttledMs + SILENCE_MS_MAX, TIMER_MS_MAX));
  }
}
