// Retries a JobManager's own operations on storage, and reports the obstacle that blocks them.
import type { Clock } from '../support/clock.js';
import { retryAfterOf, StateError } from '../support/errors.js';
import { toFailure, type Failure } from '../support/failure.js';
import { Backoff, randomFrom } from '../support/retry/backoff.js';

export interface RetryContext {
  readonly clock: Clock;
  /** Returns 32 random hex digits. */
  readonly randomId: () => string;
  /** `signal` cancels the retries, and the call then throws its reason. */
  readonly signal: AbortSignal;
  /** `onObstacle` is called for each failed try, and with undefined when the retries are over. */
  readonly onObstacle: (obstacle: Failure | undefined) => void;
}

/**
 * Retries `action` until it succeeds. An outage ends and a missing bucket gets created, so by default only a
 * StateError, which says that the stored data is wrong, is rethrown.
 */
export async function retry<T>(
  context: RetryContext,
  action: () => Promise<T>,
  isObstacle = (error: unknown): boolean => !(error instanceof StateError),
): Promise<T> {
  const { clock, randomId, signal } = context;
  const backoff = new Backoff({ clock, signal, random: randomFrom(randomId) });
  for (let failures = 0; ; failures++) {
    signal.throwIfAborted();
    try {
      const result = await action();
      if (failures > 0) context.onObstacle(undefined);
      return result;
    } catch (error) {
      signal.throwIfAborted();
      if (!isObstacle(error)) {
        if (failures > 0) context.onObstacle(undefined);
        throw error;
      }
      const { kind, message } = toFailure(error);
      context.onObstacle({ kind, message });
      await backoff.wait(retryAfterOf(error));
    }
  }
}
