// Stands for a Lease until it is closed. What leading means is up to the candidate.
import { sleep, type Clock } from '../support/clock.js';
import { messageOf } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import { mayClaim, observe, type Observation } from './decide.js';
import { microTime } from './lease-object.js';
import { LEASE_TIMING, type Lease, type LeaseStore } from './lease.js';

export interface Candidate {
  readonly identity: string;
  readonly address?: string;
  /** What it would be elected for, or undefined if it does not stand. A holder for anything else is replaced. */
  mandateFor(lease: Lease): string | undefined;
  /** It has taken or renewed the Lease, which is given as it was just before. */
  onHeld(lease: Lease): void;
  /** The Lease was read, and is not this candidate's to take. */
  onPassed(lease: Lease): void;
  /** No renewal has succeeded for so long that a rival may soon take over. */
  onLapsed?(): void;
}

export interface ElectorOptions {
  readonly store: LeaseStore;
  readonly clock: Clock;
  readonly logger: Logger;
}

/** After a lost race the Lease is read again at once, but not without end. */
const TRIES_MAX = 3;

export class Elector {
  readonly #candidate: Candidate;
  readonly #options: ElectorOptions;
  readonly #running: Promise<void>;
  #observation: Observation | undefined;
  #wake = new AbortController();
  #cancelLapse: (() => void) | undefined;
  #isFailing = false;
  #closed = false;

  constructor(candidate: Candidate, options: ElectorOptions) {
    this.#candidate = candidate;
    this.#options = options;
    this.#running = this.#run();
  }

  /** Cuts the wait for the next look short. */
  lookNow(): void {
    this.#wake.abort();
  }

  /** Stops standing, and leaves the Lease as it is. The candidate hears nothing more. */
  stop(): void {
    this.#closed = true;
    this.#cancelLapse?.();
    this.#wake.abort();
  }

  /** Stops, and frees the Lease if it is ours, so that nobody waits for it to expire. It never rejects. */
  async release(): Promise<void> {
    const { store, logger } = this.#options;
    this.stop();
    await this.#running;
    try {
      for (let tries = 0; tries < TRIES_MAX; tries++) {
        const lease = await store.read();
        if (lease?.holder !== this.#candidate.identity || (await store.replace(lease.version, {}))) return;
      }
    } catch (error) {
      logger.warn(`The Lease could not be released, and will expire: ${messageOf(error)}`);
    }
  }

  async #run(): Promise<void> {
    const { clock, logger } = this.#options;
    let waitedMs = 0;
    while (!this.#closed) {
      this.#wake = new AbortController();
      let holds = false;
      try {
        holds = await this.#look(waitedMs);
        if (this.#isFailing) logger.info('The Lease can be reached again');
        this.#isFailing = false;
      } catch (error) {
        if (!this.#isFailing) logger.warn(`The Lease cannot be reached: ${messageOf(error)}`);
        this.#isFailing = true;
      }
      // Only a whole wait before a good look counts, so an outage of the API server expires nobody.
      const delayMs = holds ? LEASE_TIMING.renewEveryMs : LEASE_TIMING.lookEveryMs;
      await sleep(clock, delayMs, this.#wake.signal);
      waitedMs = this.#wake.signal.aborted ? 0 : delayMs;
    }
  }

  /** Gives whether the Lease is now ours. */
  async #look(waitedMs: number): Promise<boolean> {
    const candidate = this.#candidate;
    for (let tries = 0; tries < TRIES_MAX && !this.#closed; tries++) {
      const lease = await this.#options.store.read();
      if (!lease || this.#closed) return false;
      this.#observation = observe(this.#observation, lease, tries === 0 ? waitedMs : 0);
      const mandate = candidate.mandateFor(lease);
      if (mandate === undefined || !mayClaim(this.#observation, candidate.identity, mandate)) {
        candidate.onPassed(lease);
        return false;
      }
      if (await this.#claim(lease, mandate)) return true;
    }
    return false;
  }

  async #claim(lease: Lease, mandate: string): Promise<boolean> {
    const { store, clock } = this.#options;
    const { identity: holder, address } = this.#candidate;
    let hasLapsed = false;
    // Timed from before the write, since rivals may count from the moment that it lands.
    const cancelLapse = clock.after(LEASE_TIMING.validMs, () => {
      hasLapsed = true;
      if (!this.#closed) this.#candidate.onLapsed?.();
    });
    let holds = false;
    try {
      const claim = { holder, address, mandate, renewedAt: microTime(clock.now()) };
      holds = (await store.replace(lease.version, claim)) && !hasLapsed && !this.#closed;
    } finally {
      if (!holds) cancelLapse();
    }
    if (!holds) return false;
    this.#cancelLapse?.();
    this.#cancelLapse = cancelLapse;
    this.#candidate.onHeld(lease);
    return true;
  }
}
