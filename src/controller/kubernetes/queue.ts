import type { Clock } from '../../support/clock.js';
import { retryAfterOf } from '../../support/errors.js';
import { Backoff } from '../../support/retry/backoff.js';

const DELAYS = { firstMs: 100, maxMs: 30_000 };

export interface QueueOptions {
  readonly concurrency: number;
  readonly clock: Clock;
  readonly random?: (() => number) | undefined;
  readonly work: (key: string) => Promise<void>;
  readonly onFailure: (key: string, error: unknown) => void;
}

interface ScheduledRetry {
  readonly backoff: Backoff;
  /**
   * This is true while a server's Retry-After applies. Adding the key does not bring the work forward then.
   */
  isHeld: boolean;
  readonly cancel: () => void;
}

/**
 * A work queue holds keys, first come first served. A key is queued at most once and is never processed twice
 * at a time. A key that is added while it is processed is processed again. Failed work is retried with
 * backoff.
 */
export class WorkQueue {
  readonly #options: QueueOptions;
  readonly #waiting = new Set<string>();
  readonly #active = new Map<string, Promise<void>>();
  readonly #retries = new Map<string, ScheduledRetry>();
  #running = false;

  constructor(options: QueueOptions) {
    this.#options = options;
  }

  get depth(): number {
    return this.#waiting.size;
  }

  add(key: string): void {
    this.#waiting.add(key);
    // The dispatch is deferred, so that one reconcile sees a whole burst of changes.
    queueMicrotask(() => this.#dispatch());
  }

  /** Starts the work. Until then, keys are only queued. */
  start(): void {
    this.#running = true;
    this.#dispatch();
  }

  /** Begins no more work, and resolves once the work in progress has ended. */
  async stop(): Promise<void> {
    this.#running = false;
    await Promise.all(this.#active.values());
    for (const { cancel } of this.#retries.values()) cancel();
  }

  #dispatch(): void {
    for (const key of this.#waiting) {
      if (!this.#running || this.#active.size >= this.#options.concurrency) return;
      if (this.#active.has(key) || this.#retries.get(key)?.isHeld) continue;
      this.#waiting.delete(key);
      const work = this.#attempt(key).finally(() => {
        this.#active.delete(key);
        this.#dispatch();
      });
      this.#active.set(key, work);
    }
  }

  async #attempt(key: string): Promise<void> {
    const { work, onFailure } = this.#options;
    const retry = this.#retries.get(key);
    retry?.cancel();
    try {
      await work(key);
      this.#retries.delete(key);
    } catch (error) {
      onFailure(key, error);
      this.#scheduleRetry(key, retryAfterOf(error));
    }
  }

  #scheduleRetry(key: string, retryAfterMs = 0): void {
    const { clock, random } = this.#options;
    const backoff = this.#retries.get(key)?.backoff ?? new Backoff({ delays: DELAYS, clock, random });
    const cancel = clock.after(backoff.nextDelayMs(retryAfterMs), () => {
      retry.isHeld = false;
      this.add(key);
    });
    const retry = { backoff, isHeld: retryAfterMs > 0, cancel };
    this.#retries.set(key, retry);
  }
}
