/** A Clock is passed to code that needs time, so that tests and simulations can drive it. */
export interface Clock {
  /** Returns the milliseconds since 1970. */
  now(): number;
  /** Calls back once, after a delay of any length. Returns a function that cancels the call. */
  after(delayMs: number, callback: () => void): () => void;
}

/** Node fires a longer timeout at once. */
const TIMEOUT_MS_MAX = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  after(delayMs, callback) {
    let timer: NodeJS.Timeout;
    const wait = (remainingMs: number): void => {
      timer =
        remainingMs > TIMEOUT_MS_MAX
          ? setTimeout(wait, TIMEOUT_MS_MAX, remainingMs - TIMEOUT_MS_MAX)
          : setTimeout(callback, Math.max(0, remainingMs));
    };
    wait(delayMs);
    return () => clearTimeout(timer);
  },
};

/** Resolves after the delay, or as soon as the signal aborts. Never rejects. */
export function sleep(clock: Clock, delayMs: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const wake = (): void => {
      cancel();
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    const cancel = clock.after(delayMs, wake);
    signal?.addEventListener('abort', wake);
  });
}

/** Calls back at each interval. Returns a function that stops the calls. */
export function every(clock: Clock, intervalMs: number, callback: () => void): () => void {
  const tick = (): void => {
    cancel = clock.after(intervalMs, tick);
    callback();
  };
  let cancel = clock.after(intervalMs, tick);
  return () => cancel();
}
