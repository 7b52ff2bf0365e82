// JobManagers are polled for their status in the background. So no reconcile waits for one, a frozen one
// blocks no other job, and a job whose status does not change causes no reconcile.
import { isDeepStrictEqual } from 'node:util';
import type { JobStatus } from '../../rest/job-status.js';
import type { Address } from '../../network/address.js';
import { isHostUnreachable } from '../../network/http-client.js';
import { sleep, type Clock } from '../../support/clock.js';
import { codeOf, messageOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { sendCall, type JobManagerClient } from '../engines/client.js';
import { TokenRefusedError } from '../engines/http.js';
import type { JobManagerCall } from '../lifecycle/model.js';

/**
 * Polls are frequent just after a change of state, and then ever rarer: each wait is a share of the time
 * since.
 */
const USUAL = { intervalMsMin: 100, share: 0.25 };
const URGENT = { intervalMsMin: 5, share: 0.03 };
const INTERVAL_MS_MAX = 2_000;
/** One lost response means nothing. A JobManager counts as silent after this long without any. */
const SILENCE_MS_MAX = 2_500;
/**
 * A JobManager that accepts the connection may only be short of CPU, and calling it silent costs an upgrade
 * its savepoint.
 */
const SLOWNESS_MS_MAX = 10_000;

/** A target is one run of one JobManager's container. */
export interface Target {
  readonly id: string;
  readonly revision: string;
  readonly address: Address;
}

/** The result is `unknown` until the first response, or until there has been none for some seconds. */
export type Reading = JobStatus | 'unknown' | 'silent';

export interface WatchOptions {
  readonly client: JobManagerClient;
  readonly clock: Clock;
  readonly logger: Logger;
  readonly onNews: () => void;
}

export class JobManagerWatch {
  readonly target: Target;
  readonly #options: WatchOptions;
  #reading: Reading = 'unknown';
  #refusesToken = false;
  #isHostDown = false;
  #isSlow = false;
  #stirredAt: number;
  #pause = new AbortController();
  #stopped = false;
  #urgent = false;

  constructor(target: Target, options: WatchOptions) {
    this.target = target;
    this.#options = options;
    this.#stirredAt = options.clock.now();
    void this.#poll();
  }

  get reading(): Reading {
    return this.#reading;
  }

  /** Returns whether the JobManager refused the token in the last call that it responded to. */
  get refusesToken(): boolean {
    return this.#refusesToken;
  }

  /** Returns whether the last attempt to connect was neither accepted nor refused. */
  get isHostDown(): boolean {
    return this.#isHostDown;
  }

  async send(call: JobManagerCall, token: string): Promise<void> {
    try {
      await sendCall(this.#options.client, this.target.address, call, token);
    } catch (error) {
      if (error instanceof TokenRefusedError) this.#refusesToken = true;
      throw error;
    }
    this.#refusesToken = false;
    this.#stirredAt = this.#options.clock.now();
    this.#pause.abort();
  }

  /** Polling is urgent while a paused job waits for this JobManager. */
  setUrgent(urgent: boolean): void {
    if (urgent && !this.#urgent) this.#pause.abort();
    this.#urgent = urgent;
  }

  stop(): void {
    this.#stopped = true;
    this.#pause.abort();
  }

  async #poll(): Promise<void> {
    const { clock } = this.#options;
    let answeredAt = clock.now();
    while (!this.#stopped) {
      this.#pause = new AbortController();
      const status = await this.#ask();
      if (status) {
        answeredAt = clock.now();
        this.#read(status);
      } else if (clock.now() - answeredAt >= (this.#isSlow ? SLOWNESS_MS_MAX : SILENCE_MS_MAX)) {
        this.#read('silent');
      } else {
        this.#stirredAt = clock.now();
      }
      const { intervalMsMin, share } = this.#urgent ? URGENT : USUAL;
      const intervalMs = Math.max(intervalMsMin, (clock.now() - this.#stirredAt) * share);
      await sleep(clock, Math.min(intervalMs, INTERVAL_MS_MAX), this.#pause.signal);
    }
  }

  async #ask(): Promise<JobStatus | undefined> {
    const { client, logger } = this.#options;
    try {
      const status = await client.status(this.target.address);
      this.#isHostDown = false;
      this.#isSlow = false;
      // A dead pod's address may already belong to another job.
      return status.revision === this.target.revision ? status : undefined;
    } catch (error) {
      this.#isHostDown = isHostUnreachable(error);
      this.#isSlow = codeOf(error) === 'ETIMEDOUT' && !this.#isHostDown;
      logger.debug(`The JobManager does not answer: ${messageOf(error)}`);
      return undefined;
    }
  }

  #read(reading: Reading): void {
    const before = this.#reading;
    this.#reading = reading;
    if (stateOf(reading) !== stateOf(before)) this.#stirredAt = this.#options.clock.now();
    if (!this.#stopped && !isDeepStrictEqual(newsIn(reading), newsIn(before))) this.#options.onNews();
  }
}

function stateOf(reading: Reading): string {
  return typeof reading === 'string' ? reading : reading.state;
}

/** Record counts change all the time, and status does not show them. */
function newsIn(reading: Reading): unknown {
  return typeof reading === 'string' ? reading : { ...reading, records: undefined };
}
