import { sleep, type Clock } from '../support/clock.js';
import { StateError } from '../support/errors.js';
import { toFailure, type Failure } from '../support/failure.js';

const DELAY_MS_FIRST = 100;
const DELAY_MS_MAX = 3_000;

export interface RetryContext {
  readonly clock: Clock;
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
  for (let failures = 0; ; failures++) {
    context.signal.throwIfAborted();
    try {
      const result = await action();
      if (failures > 0) context.onObstacle(undefined);
      return result;
    } catch (error) {
      context.signal.throwIfAborted();
      if (!isObstacle(error)) {
        if (failures > 0) context.onObstacle(undefined);
        throw error;
      }
      const { kind, message } = toFailure(error);
      context.onObstacle({ kind, message });
    }
    await sleep(context.clock, Math.min(DELAY_MS_FIRST * 2 ** failures, DELAY_MS_MAX), context.signal);
  }
}
