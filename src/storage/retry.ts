// How a JobManager repeats its own work on storage, and shows what holds it up.
import type { Clock } from '../support/clock.js';
import { retryAfterOf, StateError } from '../support/errors.js';
import { toFailure, type Failure } from '../support/failure.js';
import { Backoff, randomFrom } from '../support/retry/backoff.js';

export interface RetryContext {
  readonly clock: Clock;
  /** 32 random hex digits. */
  readonly randomId: () => string;
  /** Ends the trying: the call then throws the signal's reason. */
  readonly signal: AbortSignal;
  /** Told of each failed try, and with undefined when the trying is over. */
  readonly onObstacle: (obstacle: Failure | undefined) => void;
}

/**
 * Tries until it works. An outage ends and a missing bucket gets made, so by default only a
 * StateError, which says that storage was read and is wrong, is passed on.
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
