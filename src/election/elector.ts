// Leader election, as in client-go. An elector competes for a Lease on behalf of a candidate until it is
// stopped, and the candidate decides what leading means. A Lease may briefly have two leaders, so whatever
// must not happen twice needs a guard of its own, such as the log's fence.
import { sleep, type Clock } from '../support/clock.js';
import { messageOf, retryAfterOf } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import { Backoff } from '../support/retry/backoff.js';
import { isSameClaim, mayClaim, observe, type ObservedLease } from './decide.js';
import { microTime } from './lease-object.js';
import { LEASE_TIMING, type Lease, type LeaseStore } from './lease.js';

export interface Candidate {
  readonly identity: string;
  readonly address?: string;
  /**
   * Returns what the candidate would be elected for, or undefined if it does not compete. A holder with any
   * other mandate is replaced.
   */
  mandateFor(lease: Lease): string | undefined;
  /** The candidate has acquired or renewed the Lease. The argument is the Lease as it was just before. */
  onLeading(lease: Lease): void;
  /** The Lease was read, and is not this candidate's to take. */
  onFollowing(lease: Lease): void;
  /** No renewal has succeeded for so long that a rival may soon take over. */
  onRenewDeadline?(): void;
}

export interface ElectorOptions {
  readonly store: LeaseStore;
  readonly clock: Clock;
  readonly random?: () => number;
  readonly logger: Logger;
}

/** After a lost race the Lease is read again at once, up to this many times. */
const ATTEMPTS_MAX = 3;
const RELEASE_MS_MAX = 2_000;

export class Elector {
  readonly #candidate: Candidate;
  readonly #options: ElectorOptions;
  readonly #running: Promise<void>;
  #observation: ObservedLease | undefined;
  #wake = (): void => {};
  #cancelWait: (() => void) | undefined;
  /** This is the length of a wait that has run out, and is not counted yet. */
  #waitedMs = 0;
  #cancelDeadline: (() => void) | undefined;
  readonly #stopping = new AbortController();
  #isFailing = false;
  #closed = false;

  constructor(candidate: Candidate, options: ElectorOptions) {
    this.#candidate = candidate;
    this.#options = options;
    this.#running = this.#run();
  }

  /** Polls the Lease at once, besides the regular polls. */
  pollNow(): void {
    this.#wake();
  }

  /** Stops competing, and leaves the Lease as it is. The candidate gets no more calls. */
  stop(): void {
    this.#closed = true;
    this.#stopping.abort();
    this.#cancelDeadline?.();
    this.#cancelWait?.();
    this.#wake();
  }

  /** Stops, and frees the Lease if it is ours, so that nobody waits for it to expire. It never rejects. */
  async release(): Promise<void> {
    const done = new AbortController();
    this.stop();
    await Promise.race([this.#clearClaim(), sleep(this.#options.clock, RELEASE_MS_MAX, done.signal)]);
    done.abort();
  }

  async #clearClaim(): Promise<void> {
    const { store, logger } = this.#options;
    await this.#running;
    try {
      for (let attempts = 0; attempts < ATTEMPTS_MAX; attempts++) {
        const lease = await store.read();
        if (lease?.holder !== this.#candidate.identity || (await store.replace(lease.version, {}))) return;
      }
    } catch (error) {
      logger.warn(`The Lease could not be released, and will expire: ${messageOf(error)}`);
    }
  }

  async #run(): Promise<void> {
    while (!this.#closed) {
      const woken = new Promise<void>((resolve) => (this.#wake = resolve));
      const holds = await this.#poll();
      if (this.#closed) return;
      // The wait continues through extra polls, or frequent ones would put off the expiry for ever.
      const delayMs = holds ? LEASE_TIMING.renewEveryMs : LEASE_TIMING.pollEveryMs;
      this.#cancelWait ??= this.#options.clock.after(delayMs, () => {
        this.#cancelWait = undefined;
        this.#waitedMs = delayMs;
        this.#wake();
      });
      await woken;
    }
  }

  async #poll(): Promise<boolean> {
    const { logger } = this.#options;
    try {
      const holds = await this.#tryAcquireOrRenew();
      if (this.#isFailing) logger.info('The Lease can be reached again');
      this.#isFailing = false;
      return holds;
    } catch (error) {
      if (!this.#isFailing) logger.warn(`The Lease cannot be reached: ${messageOf(error)}`);
      this.#isFailing = true;
      // Polls keep their steady interval, on which the expiry depends, unless the server requests a pause.
      const retryAfterMs = retryAfterOf(error);
      if (retryAfterMs)
        await new Backoff({ ...this.#options, signal: this.#stopping.signal }).wait(retryAfterMs);
      return false;
    }
  }

  /** A wait counts only if the read after it succeeds, so an outage of the API server expires nobody. */
  async #observe(): Promise<ObservedLease | undefined> {
    const waitedMs = this.#waitedMs;
    this.#waitedMs = 0;
    const lease = await this.#options.store.read();
    if (!lease) return undefined;
    if (!isSameClaim(this.#observation?.lease, lease)) {
      this.#cancelWait?.();
      this.#cancelWait = undefined;
      this.#waitedMs = 0;
    }
    this.#observation = observe(this.#observation, lease, waitedMs);
    return this.#observation;
  }

  /** Returns whether the candidate holds the Lease afterwards. */
  async #tryAcquireOrRenew(): Promise<boolean> {
    const candidate = this.#candidate;
    for (let attempts = 0; attempts < ATTEMPTS_MAX && !this.#closed; attempts++) {
      const observation = await this.#observe();
      if (!observation || this.#closed) return false;
      const { lease } = observation;
      const mandate = candidate.mandateFor(lease);
      if (mandate === undefined || !mayClaim(observation, candidate.identity, mandate)) {
        candidate.onFollowing(lease);
        return false;
      }
      if (await this.#claim(lease, mandate)) return true;
    }
    return false;
  }

  async #claim(lease: Lease, mandate: string): Promise<boolean> {
    const { store, clock } = this.#options;
    const { identity: holder, address } = this.#candidate;
    let hasExpired = false;
    // The deadline counts from before the write, since rivals may count from the moment that it lands.
    const cancelDeadline = clock.after(LEASE_TIMING.validMs, () => {
      hasExpired = true;
      if (!this.#closed) this.#candidate.onRenewDeadline?.();
    });
    let holds = false;
    try {
      const claim = { holder, address, mandate, renewedAt: microTime(clock.now()) };
      holds = (await store.replace(lease.version, claim)) && !hasExpired && !this.#closed;
    } finally {
      if (!holds) cancelDeadline();
    }
    if (!holds) return false;
    this.#cancelDeadline?.();
    this.#cancelDeadline = cancelDeadline;
    this.#candidate.onLeading(lease);
    return true;
  }
}
