// One HTTP exchange with a catalog or its token server, and the rules for trying again.
import { isInteger, isSafeNumber, parse } from 'lossless-json';
import { sleep, systemClock } from '../../../support/clock.js';
import { messageOf } from '../../../support/errors.js';

export interface Patience {
  /** For one request with its whole answer. */
  readonly requestMs: number;
  /** No further try begins after this. */
  readonly retryMs: number;
}

export const PATIENCE: Patience = { requestMs: 30_000, retryMs: 60_000 };
const FIRST_DELAY_MS = 100;
const DELAY_MS_MAX = 5_000;

export interface Answer {
  /** 0 if no whole answer came. Then `text` says why. */
  readonly status: number;
  readonly text: string;
  readonly retryAfterMs?: number;
}

export async function exchange(
  url: string,
  request: RequestInit,
  timeoutMs: number,
  signal: AbortSignal | undefined,
): Promise<Answer> {
  signal?.throwIfAborted();
  const ending = new AbortController();
  const end = (): void => ending.abort(new Error(`no answer within ${timeoutMs / 1000} s`));
  const cancelDeadline = systemClock.after(timeoutMs, end);
  signal?.addEventListener('abort', end);
  try {
    // A redirect would carry the client's secret to wherever it points.
    const response = await fetch(url, { ...request, redirect: 'manual', signal: ending.signal });
    const retryAfterMs = Number(response.headers.get('retry-after')) * 1000 || undefined;
    return { status: response.status, text: await response.text(), retryAfterMs };
  } catch (error) {
    signal?.throwIfAborted();
    return { status: 0, text: messageOf(error instanceof Error && error.cause ? error.cause : error) };
  } finally {
    cancelDeadline();
    signal?.removeEventListener('abort', end);
  }
}

/** Whether the same request may well succeed later. It may also have taken effect already. */
export function isTransient({ status }: Answer): boolean {
  return status === 0 || status === 408 || status === 429 || (status >= 500 && status !== 501);
}

/** Waits longer and longer between tries, at random so that rivals fall out of step. */
export class Backoff {
  readonly #deadline: number;
  readonly #signal: AbortSignal | undefined;
  #delayMs = FIRST_DELAY_MS;

  constructor(totalMs: number, signal?: AbortSignal) {
    this.#deadline = systemClock.now() + totalMs;
    this.#signal = signal;
  }

  /** Gives false, at once, if the time is used up. */
  async wait(atLeastMs = 0): Promise<boolean> {
    const remainingMs = this.#deadline - systemClock.now();
    if (remainingMs <= 0) return false;
    const delayMs = Math.max(atLeastMs, this.#delayMs * (0.5 + Math.random() / 2));
    this.#delayMs = Math.min(2 * this.#delayMs, DELAY_MS_MAX);
    await sleep(systemClock, Math.min(delayMs, remainingMs), this.#signal);
    return true;
  }
}

/** Snapshot ids have 64 bits, so a large integer becomes a bigint. Gives undefined for what is not JSON. */
export function jsonOf({ text }: Answer): unknown {
  try {
    return parse(text, null, (digits) =>
      isInteger(digits) && !isSafeNumber(digits) ? BigInt(digits) : Number(digits),
    );
  } catch {
    return undefined;
  }
}
