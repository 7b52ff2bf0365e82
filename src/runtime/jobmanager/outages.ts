// Tracks outages of services outside the job: what tasks and connector calls are waiting for, and how long
// the job has waited. An outage is shown in status, and counts against no limit on failures.
import type { Failure } from '../../support/failure.js';
import type { Logger } from '../../support/logger.js';
import { Backoff } from '../../support/retry/backoff.js';
import type { Outage } from '../../support/retry/scope.js';

/** A report that has not changed for this long comes from a thread that is blocked or gone. */
const STALE_MS = 5_000;
const WARNING_GAP_MS = 30_000;
/** A restore costs far more than a request, so these delays are longer. */
const RESTART_DELAYS = { firstMs: 1_000, maxMs: 30_000 };

interface Report extends Outage {
  readonly expiresAt: number;
}

export class Outages {
  /** The current report of each task or connector call, oldest first. */
  readonly #reports = new Map<unknown, Report>();
  /** The message of the outage that last made tasks restart. */
  #restartCause: string | undefined;
  #backoff: Backoff | undefined;
  #restartAt = 0;
  #waitedMs = 0;
  #countedUntil = 0;
  #lastSeenAt = -Infinity;
  #lastCheckpointBegunAt = 0;
  #warnedAt: number | undefined;

  /** The time at which tasks that failed in an outage may start again. */
  get restartAt(): number {
    return this.#restartAt;
  }

  /** Returns a running total of the time during which any outage was reported. */
  waitedMs(now: number): number {
    const until = Math.min(
      now,
      Math.max(...Array.from(this.#reports.values(), ({ expiresAt }) => expiresAt)),
    );
    this.#waitedMs += Math.max(0, until - this.#countedUntil);
    this.#countedUntil = now;
    return this.#waitedMs;
  }

  /** Returns the current outage, preferring a lasting one. */
  current(now: number): Outage | undefined {
    const fresh = [...this.#reports.values()].filter(({ expiresAt }) => now < expiresAt);
    return fresh.find(({ isLasting }) => isLasting) ?? fresh[0];
  }

  /** Returns the outage to show in status, if any. */
  obstacle(now: number): Failure | undefined {
    const outage = this.current(now);
    const restartCause = now < this.#restartAt + STALE_MS ? this.#restartCause : undefined;
    const message = outage?.isLasting ? outage.message : restartCause;
    return message === undefined ? undefined : { kind: 'runtime', message };
  }

  record(source: unknown, outage: Outage | undefined, now: number): void {
    if (outage?.ms === this.#reports.get(source)?.ms) return;
    this.waitedMs(now);
    if (!outage) return void this.#reports.delete(source);
    this.#reports.set(source, { ...outage, expiresAt: now + STALE_MS });
    this.markSeen(now);
  }

  /**
   * Records that an outage was seen. The JobManager also calls this for its own storage errors, which status
   * shows separately.
   */
  markSeen(now: number): void {
    this.#lastSeenAt = now;
  }

  /**
   * Returns the delay before the tasks restart. The failure stays in status until they have had time to hit
   * it again.
   */
  delayRestart({ message, retryAfterMs }: Failure, now: number, random: () => number): number {
    if (!this.#backoff || now - this.#restartAt > RESTART_DELAYS.maxMs)
      this.#backoff = new Backoff({ delays: RESTART_DELAYS, random });
    this.#restartAt = now + this.#backoff.nextDelayMs(retryAfterMs);
    this.#restartCause = message;
    // The caller logs the restart.
    this.#warnedAt = now;
    return this.#restartAt - now;
  }

  recordCheckpoint(begunAt: number): void {
    this.#lastCheckpointBegunAt = begunAt;
  }

  forgetReports(now: number): void {
    this.waitedMs(now);
    this.#reports.clear();
  }

  /**
   * Returns whether an outage caused this failure. Expired output was begun at the last checkpoint or later,
   * so any outage since then explains it.
   */
  explains(failure: Failure): boolean {
    return (
      failure.outage === true || (failure.expired === true && this.#lastSeenAt >= this.#lastCheckpointBegunAt)
    );
  }

  /** Logs the beginning of a lasting outage, a periodic reminder, and its end. */
  log(logger: Logger, now: number): void {
    const obstacle = this.obstacle(now);
    if (obstacle && now - (this.#warnedAt ?? -Infinity) >= WARNING_GAP_MS) {
      this.#warnedAt = now;
      logger.warn(`The job is held up, and keeps retrying. ${obstacle.message}`);
    } else if (!obstacle && this.#warnedAt !== undefined) {
      this.#warnedAt = undefined;
      logger.info('The job is no longer held up');
    }
  }
}
