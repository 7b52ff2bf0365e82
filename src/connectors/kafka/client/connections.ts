import { Connection } from '@platformatic/kafka';
import type { Address, ConnectionSettings } from '../connection-options.js';
import { answerIn, connectionFailure } from './errors.js';

export type Request<Answer> = (connection: Connection) => Promise<Answer>;

/** A broker answers a connection's requests in order, so small ones do not share one with the records. */
export type Lane = 'control' | 'records';

export const REQUEST_TIMEOUT_MS = 30_000;
const CONNECT_TIMEOUT_MS = 10_000;

interface Line {
  readonly connection: Connection;
  readonly ready: Promise<void>;
}

/** Connects to a broker at the first request, and again after a failure. */
export class Connections {
  readonly #settings: ConnectionSettings;
  readonly #closed: AbortSignal;
  readonly #lines = new Map<string, Line>();

  constructor(settings: ConnectionSettings, closed: AbortSignal) {
    this.#settings = settings;
    this.#closed = closed;
    closed.addEventListener('abort', () => this.#lines.forEach(hangUp));
  }

  /** Requests leave in the order of the calls. The answer's error codes are the caller's to check. */
  async send<Answer>(address: Address, lane: Lane, request: Request<Answer>): Promise<Answer> {
    this.#closed.throwIfAborted();
    const key = `${lane} ${address.host} ${address.port}`;
    let line: Line | undefined;
    try {
      line = this.#lines.get(key) ?? this.#dial(key, address);
      await line.ready;
      return await request(line.connection);
    } catch (error) {
      const answer = answerIn(error);
      if (answer) return answer as Answer;
      if (line) this.#drop(key, line);
      this.#closed.throwIfAborted();
      // TLS 1.3 refuses a client's certificate only after the handshake, so the request just sees a close.
      throw connectionFailure(line?.connection.socket?.errored ?? error, address);
    }
  }

  #dial(key: string, { host, port }: Address): Line {
    const { clientId, tls, sasl } = this.#settings;
    const connection = new Connection(clientId, {
      tls,
      sasl,
      connectTimeout: CONNECT_TIMEOUT_MS,
      // Longer than the broker is given, so that its own answer arrives first.
      requestTimeout: REQUEST_TIMEOUT_MS + 5_000,
    });
    const ready = new Promise<void>((resolve, reject) => {
      void connection.connect(host, port, (error) => (error ? reject(error) : resolve()));
    });
    const line = { connection, ready };
    connection.on('error', () => this.#drop(key, line));
    connection.on('close', () => this.#drop(key, line));
    // A request's timer keeps the process alive. An idle connection should not.
    connection.socket?.unref();
    this.#lines.set(key, line);
    return line;
  }

  #drop(key: string, line: Line): void {
    if (this.#lines.get(key) !== line) return;
    this.#lines.delete(key);
    hangUp(line);
  }
}

function hangUp({ connection }: Line): void {
  if (!connection.socket) return;
  connection.close(() => undefined);
  connection.socket.destroy();
}
