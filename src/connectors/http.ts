// One exchange with a connector's HTTP service.
import { request as plainRequest, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import { request as secureRequest, type RequestOptions } from 'node:https';
import { systemClock } from '../support/clock.js';
import { codeOf, messageOf } from '../support/errors.js';
import { parseRetryAfter } from '../support/retry/http.js';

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
    const retryAfterMs = parseRetryAfter(response.headers['retry-after'], systemClock.now());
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
