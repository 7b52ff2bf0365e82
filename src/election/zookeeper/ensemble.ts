// Connects to a ZooKeeper ensemble. Calls settle in bounded time, and a lost session is replaced by a new
// one.
import { messageOf } from '../../support/errors.js';
import { withinTime } from '../../support/within-time.js';
import { LEASE_TIMING } from '../lease.js';
import { Session } from './session.js';

export interface EnsembleOptions {
  /** The servers are `host:port` pairs, joined with commas. */
  readonly servers: string;
  readonly sessionTimeoutMs: number;
}

export class Ensemble {
  readonly #options: EnsembleOptions;
  #session: Session | undefined;
  /** This is when the session began, or last got a response. */
  #respondedAt = 0;
  #closed = false;

  constructor(options: EnsembleOptions) {
    this.#options = options;
  }

  async use<T>(work: (session: Session) => Promise<T>): Promise<T> {
    if (this.#closed) throw new Error('The connection to ZooKeeper has been closed.');
    const session = this.#current();
    try {
      const result = await withinTime(work(session), LEASE_TIMING.requestMs);
      this.#respondedAt = performance.now();
      return result;
    } catch (error) {
      // A server that has lost its data rejects the old session for ever, without calling it expired.
      if (performance.now() - this.#respondedAt > session.timeoutMs) void session.close();
      else session.tryNextServer();
      throw new Error(`ZooKeeper at ${this.#options.servers}: ${messageOf(error)}`, { cause: error });
    }
  }

  /** Ends the session, and with it its nodes. It never rejects. */
  async close(): Promise<void> {
    this.#closed = true;
    if (!this.#session || this.#session.hasEnded) return;
    await withinTime(this.#session.close(), LEASE_TIMING.requestMs).catch(() => undefined);
  }

  #current(): Session {
    if (this.#session && !this.#session.hasEnded) return this.#session;
    this.#respondedAt = performance.now();
    return (this.#session = new Session(this.#options.servers, this.#options.sessionTimeoutMs));
  }
}
