import type { Clock } from '../../support/clock.js';

const RETRY_MS_MIN = 100;
const RETRY_MS_MAX = 30_000;

export interface QueueOptions {
  readonly concurrency: number;
  readonly clock: Clock;
  readonly work: (key: string) => Promise<void>;
  readonly onFailure: (key: string, error: unknown) => void;
}

/**
 * Keys that need work, first come first served. A key waits at most once and is never worked on twice at
 * a time; one that is added during its work is worked on again. Failed work is retried ever more slowly.
 */
export class WorkQueue {
  readonly #options: QueueOptions;
  readonly #waiting = new Set<string>();
  readonly #active = new Map<string, Promise<void>>();
  readonly #retries = new Map<string, { readonly delayMs: number; readonly cancel: () => void }>();
  #running = false;

  constructor(options: QueueOptions) {
    this.#options = options;
  }

  get depth(): number {
    return this.#waiting.size;
  }

  add(key: string): void {
    this.#waiting.add(key);
    // Later, so that a burst of changes is seen whole and by one pass.
    queueMicrotask(() => this.#dispatch());
  }

  /** Until this is called, keys only gather. */
  start(): void {
    this.#running = true;
    this.#dispatch();
  }

  /** Begins no more work, and resolves once the work in hand is over. */
  async stop(): Promise<void> {
    this.#running = false;
    await Promise.all(this.#active.values());
    for (const { cancel } of this.#retries.values()) cancel();
  }

  #dispatch(): void {
    for (const key of this.#waiting) {
      if (!this.#running || this.#active.size >= this.#options.concurrency) return;
      if (this.#active.has(key)) continue;
      this.#waiting.delete(key);
      const work = this.#attempt(key).finally(() => {
        this.#active.delete(key);
        this.#dispatch();
      });
      this.#active.set(key, work);
    }
  }

  async #attempt(key: string): Promise<void> {
    const { clock, work, onFailure } = this.#options;
    const retry = this.#retries.get(key);
    retry?.cancel();
    try {
      await work(key);
      this.#retries.delete(key);
    } catch (error) {
      onFailure(key, error);
      const delayMs = retry ? Math.min(retry.delayMs * 2, RETRY_MS_MAX) : RETRY_MS_MIN;
      this.#retries.set(key, { delayMs, cancel: clock.after(delayMs, () => this.add(key)) });
    }
  }
}
