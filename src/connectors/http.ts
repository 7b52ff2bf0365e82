// One exchange with a connector's HTTP service, and the rules for trying again.
import { request as plainRequest, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import { request as secureRequest, type RequestOptions } from 'node:https';
import { sleep, systemClock } from '../support/clock.js';
import { codeOf, messageOf } from '../support/errors.js';

const FIRST_DELAY_MS = 100;
const DELAY_MS_MAX = 5_000;
/** A short hiccup is not worth a warning: the first comes after this many failures, or after this long. */
const QUIET_FAILURES = 4;
const QUIET_MS = 5_000;
const WARNING_GAP_MS = 30_000;

export interface Call extends RequestOptions {
  readonly headers?: OutgoingHttpHeaders;
  /** It is a POST if it has one. */
  readonly body?: string | undefined;
  /** For the request with its whole answer. */
  readonly timeoutMs: number;
  readonly answerBytesMax?: number;
}

export interface Answer {
  /** 0 if no whole answer came. Then `text` says why, and `errorCode` may be the system's word for it. */
  readonly status: number;
  readonly text: string;
  readonly errorCode?: string | undefined;
  readonly retryAfterMs?: number | undefined;
}

/** Throws only if the call's signal aborts. It follows no redirect, which would carry secrets elsewhere. */
export async function exchange(url: string | URL, call: Call): Promise<Answer> {
  const { body, timeoutMs, answerBytesMax = Infinity, signal, ...options } = call;
  signal?.throwIfAborted();
  const ending = new AbortController();
  const end = (): void => ending.abort();
  const cancelDeadline = systemClock.after(timeoutMs, end);
  signal?.addEventListener('abort', end);
  try {
    const response = await send(new URL(url), { ...options, signal: ending.signal }, body);
    const retryAfterMs = Number(response.headers['retry-after']) * 1_000 || undefined;
    return { status: response.statusCode ?? 0, text: await readText(response, answerBytesMax), retryAfterMs };
  } catch (error) {
    signal?.throwIfAborted();
    if (ending.signal.aborted) return { status: 0, text: `no answer within ${timeoutMs / 1_000} s` };
    return { status: 0, text: messageOf(error).trim(), errorCode: codeOf(error) };
  } finally {
    cancelDeadline();
    signal?.removeEventListener('abort', end);
  }
}

function send(
  url: URL,
  options: Omit<Call, 'timeoutMs'>,
  body: string | undefined,
): Promise<IncomingMessage> {
  const request = url.protocol === 'https:' ? secureRequest : plainRequest;
  const method = body === undefined ? 'GET' : 'POST';
  // Some gateways turn away a request that names no client.
  const headers = { 'user-agent': 'streamjob', ...options.headers };
  return new Promise((resolve, reject) => {
    request(url, { ...options, method, headers }, resolve)
      .on('error', reject)
      .end(body);
  });
}

async function readText(response: IncomingMessage, bytesMax: number): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > bytesMax) throw new Error(`its answer is over ${bytesMax / 2 ** 20} MiB`);
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

/** Whether the same request may well succeed later. It may also have taken effect already. */
export function isTransient({ status }: Answer): boolean {
  return status === 0 || status === 408 || status === 429 || (status >= 500 && status !== 501);
}

/** For a request that is harmless twice. Gives the last answer, which is transient if the time ran out. */
export async function withRetries(
  backoff: Backoff,
  attempt: () => Promise<Answer>,
  describe?: (answer: Answer) => string,
): Promise<Answer> {
  for (;;) {
    const answer = await attempt();
    if (!isTransient(answer) || !(await backoff.wait(answer.retryAfterMs, describe?.(answer)))) return answer;
  }
}

/** Waits longer and longer between tries, at random so that rivals fall out of step. */
export class Backoff {
  readonly #deadline: number;
  readonly #signal: AbortSignal | undefined;
  readonly #warn: ((message: string) => void) | undefined;
  readonly #startedAt = systemClock.now();
  #delayMs = FIRST_DELAY_MS;
  #failures = 0;
  #warnedAt = -Infinity;

  constructor(totalMs: number, signal?: AbortSignal, warn?: (message: string) => void) {
    this.#deadline = this.#startedAt + totalMs;
    this.#signal = signal;
    this.#warn = warn;
  }

  get remainingMs(): number {
    return this.#deadline - systemClock.now();
  }

  /** Gives false, at once, if no time would be left after the wait. A `problem` that lasts is warned of. */
  async wait(atLeastMs = 0, problem?: string): Promise<boolean> {
    const delayMs = Math.max(atLeastMs, this.#delayMs * (0.5 + Math.random() / 2));
    if (delayMs >= this.remainingMs) return false;
    if (problem !== undefined) this.#warnIfLasting(problem, delayMs);
    this.#delayMs = Math.min(2 * this.#delayMs, DELAY_MS_MAX);
    await sleep(systemClock, delayMs, this.#signal);
    return true;
  }

  #warnIfLasting(problem: string, delayMs: number): void {
    const now = systemClock.now();
    const isLasting = ++this.#failures > QUIET_FAILURES || now + delayMs - this.#startedAt >= QUIET_MS;
    if (!isLasting || now - this.#warnedAt < WARNING_GAP_MS) return;
    this.#warnedAt = now;
    this.#warn?.(`${problem} Retrying for up to ${Math.ceil(this.remainingMs / 1_000)} s more.`);
  }
}
