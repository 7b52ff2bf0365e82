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
export type PollResult = JobStatus | 'unknown' | 'silent';

export interface WatchOptions {
  readonly client: JobManagerClient;
  readonly clock: Clock;
  readonly logger: Logger;
  readonly onChange: () => void;
}

export class JobManagerWatch {
  readonly target: Target;
  readonly #options: WatchOptions;
  #result: PollResult = 'unknown';
  #refusesToken = false;
  #isHostDown = false;
  #isSlow = false;
  #changedAt: number;
  #pause = new AbortController();
  #stopped = false;
  #urgent = false;

  constructor(target: Target, options: WatchOptions) {
    this.target = target;
    this.#options = options;
    this.#changedAt = options.clock.now();
    void this.#poll();
  }

  get result(): PollResult {
    return this.#result;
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
    this.#changedAt = this.#options.clock.now();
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
    let respondedAt = clock.now();
    while (!this.#stopped) {
      this.#pause = new AbortController();
      const status = await this.#fetchStatus();
      if (status) {
        respondedAt = clock.now();
        this.#update(status);
      } else if (clock.now() - respondedAt >= (this.#isSlow ? SLOWNESS_MS_MAX : SILENCE_MS_MAX)) {
        this.#update('silent');
      } else {
        this.#changedAt = clock.now();
      }
      const { intervalMsMin, share } = this.#urgent ? URGENT : USUAL;
      const intervalMs = Math.max(intervalMsMin, (clock.now() - this.#changedAt) * share);
      await sleep(clock, Math.min(intervalMs, INTERVAL_MS_MAX), this.#pause.signal);
    }
  }

  async #fetchStatus(): Promise<JobStatus | undefined> {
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
      logger.debug(`The JobManager does not respond: ${messageOf(error)}`);
      return undefined;
    }
  }

  #update(result: PollResult): void {
    const before = this.#result;
    this.#result = result;
    if (stateOf(result) !== stateOf(before)) this.#changedAt = this.#options.clock.now();
    if (!this.#stopped && !isDeepStrictEqual(withoutCounts(result), withoutCounts(before)))
      this.#options.onChange();
  }
}

function stateOf(result: PollResult): string {
  return typeof result === 'string' ? result : result.state;
}

/** Record counts change all the time, and status does not show them. */
function withoutCounts(result: PollResult): unknown {
  return typeof result === 'string' ? result : { ...result, records: undefined };
}
