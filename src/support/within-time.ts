import { systemClock, type Clock } from './clock.js';

/** Rejects if the work takes longer, or the signal aborts. The work itself is not stopped. */
export function withinTime<T>(
  work: Promise<T>,
  limitMs: number,
  signal?: AbortSignal,
  clock: Clock = systemClock,
): Promise<T> {
  const settled = new AbortController();
  const limit = new Promise<never>((_, reject) => {
    const cancel = clock.after(limitMs, () => reject(new Error(`No response came in ${limitMs / 1_000} s.`)));
    settled.signal.addEventListener('abort', cancel);
    signal?.addEventListener('abort', () => reject(signal.reason), { signal: settled.signal });
  });
  return Promise.race([work, limit]).finally(() => settled.abort());
}
