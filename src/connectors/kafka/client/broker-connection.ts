import { setTimeout as sleep } from 'node:timers/promises';
import { apiVersionsV0, Connection } from '@platformatic/kafka';
import { formatDuration } from '../../../config/duration.js';
import type { Address, ConnectionSettings } from '../connection-options.js';
import { answerIn, connectionFailure } from './errors.js';
import { UnsupportedVersionError, type Broker, type Request } from './versions.js';

export const REQUEST_TIMEOUT_MS = 30_000;
/** Longer than the broker is given, so that its own answer arrives first. */
const SILENCE_MS_MAX = REQUEST_TIMEOUT_MS + 5_000;
const CONNECT_TIMEOUT_MS = 10_000;
const TIMER_MS_MAX = 2 ** 31 - 1;

export interface ConnectionEvents {
  /** The broker reads nothing more from this connection for so long, because a quota is used up. */
  readonly onThrottle: (ms: number) => void;
  readonly onClose: () => void;
}

/** One connection to a broker. It learns the broker's API versions first, and waits while it is throttled. */
export class BrokerConnection {
  readonly #address: Address;
  readonly #events: ConnectionEvents;
  readonly #connection: Connection;
  readonly #closing = new AbortController();
  /** Resolves when the next request may leave. */
  #ready: Promise<Broker>;
  #throttledUntil = 0;
  #unanswered = 0;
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

  /** Requests leave in the order of the calls. The answer's error codes are the caller's to check. */
  async send<Answer>(request: Request<Answer>): Promise<Answer> {
    try {
      const broker = await this.#ready;
      return await this.#answerTo(request(broker));
    } catch (error) {
      if (error instanceof UnsupportedVersionError) throw error;
      this.close();
      // TLS 1.3 refuses a client's certificate only after the handshake, so the request just sees a close.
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
    // A broker answers version 0 of this request even if it supports no other version that we know.
    const { apiKeys } = await this.#answerTo(apiVersionsV0.api.async(connection, '', ''));
    return {
      name: `${host}:${port}`,
      connection,
      versions: new Map(apiKeys.map((api) => [api.apiKey, api])),
    };
  }

  async #answerTo<Answer>(sent: Promise<Answer>): Promise<Answer> {
    if (this.#unanswered++ === 0) this.#restartSilenceTimer();
    try {
      const answer = await sent.catch(
        (error: unknown) => (answerIn(error) as Answer) ?? Promise.reject(error),
      );
      const { throttleTimeMs = 0 } = answer as { throttleTimeMs?: number };
      if (throttleTimeMs > 0) this.#throttle(throttleTimeMs);
      return answer;
    } finally {
      this.#unanswered--;
      this.#restartSilenceTimer();
    }
  }

  #throttle(ms: number): void {
    this.#throttledUntil = performance.now() + ms;
    const over = sleep(ms, undefined, { signal: this.#closing.signal });
    this.#ready = Promise.all([this.#ready, over]).then(([broker]) => broker);
    // The close of a throttled connection concerns only the requests that wait for it.
    this.#ready.catch(() => undefined);
    this.#events.onThrottle(ms);
  }

  #restartSilenceTimer(): void {
    clearTimeout(this.#silenceTimer);
    if (this.#unanswered === 0) return;
    const giveUp = (): void => {
      this.#connection.socket?.destroy(new Error(`it was silent for ${formatDuration(SILENCE_MS_MAX)}`));
    };
    const throttledMs = Math.max(0, this.#throttledUntil - performance.now());
    this.#silenceTimer = setTimeout(giveUp, Math.min(throttledMs + SILENCE_MS_MAX, TIMER_MS_MAX));
  }
}
