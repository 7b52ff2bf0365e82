// The controller leaves an ended job's JobManagers up while their status shows a pending request. Callers of
// Flink's API poll for a result, so their request counts as pending until they have had the chance to read
// it.
import { hasEnded, type JobStatus } from '../../../rest/job-status.js';
import type { Clock } from '../../../support/clock.js';

/** Flink's command line polls at least every two seconds. */
const UNREAD_MS_MAX = 10_000;
/** A response needs this long to pass through a standby or a local run's port. */
const DELIVERY_MS = 250;

export class UnreadResults {
  readonly #clock: Clock;
  readonly #awaitedUntil = new Map<string, number>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  expect(triggerId: string, work: Promise<unknown>): void {
    this.#awaitedUntil.set(triggerId, Infinity);
    const startWaiting = (): void => this.#expireIn(triggerId, UNREAD_MS_MAX);
    work.then(startWaiting, startWaiting);
  }

  markRead(triggerId: string): void {
    this.#expireIn(triggerId, DELIVERY_MS);
  }

  addTo(status: JobStatus): JobStatus {
    for (const [triggerId, until] of this.#awaitedUntil) {
      if (until <= this.#clock.now()) this.#awaitedUntil.delete(triggerId);
    }
    if (this.#awaitedUntil.size === 0 || !hasEnded(status.state)) return status;
    const unread = [...this.#awaitedUntil.keys()].map(
      (id) => ({ triggerId: `unread-${id}`, state: 'pending' }) as const,
    );
    return { ...status, triggers: [...(status.triggers ?? []), ...unread] };
  }

  #expireIn(triggerId: string, delayMs: number): void {
    const until = this.#awaitedUntil.get(triggerId);
    if (until !== undefined) this.#awaitedUntil.set(triggerId, Math.min(until, this.#clock.now() + delayMs));
  }
}
