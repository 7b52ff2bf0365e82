// Decides which HTTP responses are worth a retry, and when.

/**
 * Returns whether the same request may succeed later. It may also have taken effect already. Status 0 means
 * no response.
 */
export function isTransient({ status }: { readonly status: number }): boolean {
  return status === 0 || status === 408 || status === 429 || (status >= 500 && status !== 501);
}

/** Reads a Retry-After header, which holds either seconds or a date. */
export function parseRetryAfter(header: string | null | undefined, now: number): number | undefined {
  if (!header) return undefined;
  const delayMs = Number.isNaN(Number(header)) ? Date.parse(header) - now : Number(header) * 1_000;
  return delayMs > 0 ? delayMs : undefined;
}
