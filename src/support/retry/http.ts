// Which HTTP answers are worth another try, and when.
import type { Backoff } from './backoff.js';

export interface RetriedAnswer {
  /** The status is 0 if no whole answer came. */
  readonly status: number;
  readonly retryAfterMs?: number | undefined;
}

/** Whether the same request may well succeed later. It may also have taken effect already. */
export function isTransient({ status }: RetriedAnswer): boolean {
  return status === 0 || status === 408 || status === 429 || (status >= 500 && status !== 501);
}

/** Reads a Retry-After header, which holds either seconds or a date. */
export function parseRetryAfter(header: string | null | undefined, now: number): number | undefined {
  if (!header) return undefined;
  const delayMs = Number.isNaN(Number(header)) ? Date.parse(header) - now : Number(header) * 1_000;
  return delayMs > 0 ? delayMs : undefined;
}

/** For a request that is harmless twice. Gives the last answer, which is transient if the time ran out. */
export async function withRetries<Answer extends RetriedAnswer>(
  backoff: Backoff,
  attempt: () => Promise<Answer>,
  describe?: (answer: Answer) => string,
): Promise<Answer> {
  for (;;) {
    const answer = await attempt();
    if (!isTransient(answer) || !(await backoff.wait(answer.retryAfterMs, describe?.(answer)))) return answer;
  }
}
