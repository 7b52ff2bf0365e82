// Asks JobManagers for their status in the background, so that no pass waits for one, a frozen one holds
// up no other job, and a job about which there is no news costs no pass.
import { isDeepStrictEqual } from 'node:util';
import type { JobStatus } from '../../config/job-status.js';
import { sleep, type Clock } from '../../support/clock.js';
import { messageOf } from '../../support/errors.js';
import type { Address } from '../../support/listen.js';
import type { Logger } from '../../support/logger.js';
import type { JobManagerClient } from '../engines/node-client.js';

/** Asked often just after its state changed, then ever less. */
const INTERVAL_MS_MIN = 100;
const INTERVAL_MS_MAX = 2_000;
/** One lost answer is no news; this much silence is. */
const SILENCE_MS_MAX = 2_500;

/** One run of one JobManager's container. */
export interface Target {
  readonly id: string;
  readonly revision: string;
  readonly address: Address;
}

/** `unknown` lasts until the first answer, or until there has been none for some seconds. */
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
  #intervalMs = INTERVAL_MS_MIN;
  #pause = new AbortController();
  #stopped = false;

  constructor(target: Target, options: WatchOptions) {
    this.target = target;
    this.#options = options;
    void this.#poll();
  }

  get reading(): Reading {
    return this.#reading;
  }

  async activate(): Promise<void> {
    await this.#options.client.activate(this.target.address);
    this.#intervalMs = INTERVAL_MS_MIN;
    this.#pause.abort();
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
      } else if (clock.now() - answeredAt >= SILENCE_MS_MAX) {
        this.#read('silent');
      } else {
        this.#intervalMs = INTERVAL_MS_MIN;
      }
      await sleep(clock, this.#intervalMs, this.#pause.signal);
      this.#intervalMs = Math.min(this.#intervalMs * 1.25, INTERVAL_MS_MAX);
    }
  }

  async #ask(): Promise<JobStatus | undefined> {
    const { client, logger } = this.#options;
    try {
      const status = await client.status(this.target.address);
      // A dead pod's address may already belong to another job.
      return status.revision === this.target.revision ? status : undefined;
    } catch (error) {
      logger.debug(`The JobManager does not answer: ${messageOf(error)}`);
      return undefined;
    }
  }

  #read(reading: Reading): void {
    const before = this.#reading;
    this.#reading = reading;
    if (stateOf(reading) !== stateOf(before)) this.#intervalMs = INTERVAL_MS_MIN;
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
