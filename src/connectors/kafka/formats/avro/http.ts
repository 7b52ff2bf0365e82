// One call to a Schema Registry, tried again while it may still succeed.
import { request as plainRequest, type IncomingMessage } from 'node:http';
import { request as secureRequest } from 'node:https';
import type { SecureContextOptions } from 'node:tls';
import { formatDuration } from '../../../../config/duration.js';
import { sleep, systemClock } from '../../../../support/clock.js';
import { codeOf, InputError, messageOf } from '../../../../support/errors.js';

export interface Endpoint {
  readonly url: URL;
  readonly auth: { readonly username: string; readonly password: string } | undefined;
  readonly tls: SecureContextOptions | undefined;
  /** For a call with all its attempts. */
  readonly timeoutMs: number;
}

export interface Answer {
  readonly status: number;
  /** Undefined if it is no JSON. */
  readonly body: unknown;
  readonly retryAfterMs: number;
}

const MEDIA_TYPE = 'application/vnd.schemaregistry.v1+json';
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];
const ANSWER_BYTES_MAX = 16 * 1024 * 1024;
const ATTEMPTS_MIN = 3;
const PAUSE_MS = { first: 50, most: 2_000 };
const SHOWN_LENGTH_MAX = 600;
const TLS_FAILURE = /CERT|^UNABLE_TO_VERIFY|^ERR_SSL|^EPROTO$/;

/** Posts if there is a body. All calls that we make are safe to repeat. */
export async function callRegistry(endpoint: Endpoint, path: string, body?: object): Promise<Answer> {
  const { timeoutMs } = endpoint;
  const deadline = performance.now() + timeoutMs;
  for (let pauseMs = PAUSE_MS.first; ; pauseMs = Math.min(pauseMs * 2, PAUSE_MS.most)) {
    // A connection that hangs must leave time for others.
    const attemptMs = Math.ceil(
      Math.max(1, Math.min(timeoutMs / ATTEMPTS_MIN, deadline - performance.now())),
    );
    const outcome = await attempt(endpoint, path, body, attemptMs);
    if (typeof outcome !== 'string' && !PASSING_STATUSES.includes(outcome.status)) return outcome;

    const waitMs = Math.max(
      pauseMs * (0.5 + Math.random()),
      typeof outcome === 'string' ? 0 : outcome.retryAfterMs,
    );
    if (performance.now() + waitMs >= deadline) {
      const last = typeof outcome === 'string' ? outcome : describeAnswer(endpoint, outcome);
      throw new Error(
        `${registryName(endpoint)} was not available within ${formatDuration(timeoutMs)} (${last}). ` +
          'Check "registry", or raise "timeout".',
      );
    }
    await sleep(systemClock, waitMs);
  }
}

export function registryName({ url }: Endpoint): string {
  return `The Schema Registry at ${url.href.replace(/\/$/, '')}`;
}

export function describeAnswer({ auth }: Endpoint, { status, body }: Answer): string {
  const message = fieldOf(body, 'message');
  if (typeof message !== 'string') return `HTTP ${status}`;
  // A proxy may repeat what it was sent.
  const secrets = auth ? [basicToken(auth), auth.password] : [];
  const safe = secrets.reduce((text, secret) => text.replaceAll(secret, '[secret]'), message);
  return `HTTP ${status}: ${safe.slice(0, SHOWN_LENGTH_MAX)}`;
}

export function fieldOf(body: unknown, name: string): unknown {
  return typeof body === 'object' && body !== null ? Reflect.get(body, name) : undefined;
}

/** Gives the answer, or why there was none. */
async function attempt(
  endpoint: Endpoint,
  path: string,
  body: object | undefined,
  ms: number,
): Promise<Answer | string> {
  const signal = AbortSignal.timeout(Math.min(ms, 2 ** 31 - 1));
  try {
    return await readAnswer(await send(endpoint, path, body, signal));
  } catch (error) {
    if (signal.aborted) return 'no answer';
    if (!TLS_FAILURE.test(codeOf(error) ?? '')) return messageOf(error);
    throw new InputError(
      `${registryName(endpoint)} could not be reached over TLS (${messageOf(error).trim()}). Check "registry" and "tls".`,
    );
  }
}

function send(
  { url, auth, tls }: Endpoint,
  path: string,
  body: object | undefined,
  signal: AbortSignal,
): Promise<IncomingMessage> {
  const options = {
    ...tls,
    method: body ? 'POST' : 'GET',
    path: url.pathname.replace(/\/+$/, '') + path,
    headers: {
      Accept: `${MEDIA_TYPE}, application/json`,
      ...(body && { 'Content-Type': MEDIA_TYPE }),
      ...(auth && { Authorization: `Basic ${basicToken(auth)}` }),
    },
    // Calls are rare, and a format is never closed, so no connection stays open.
    agent: false,
    signal,
  };
  return new Promise((resolve, reject) => {
    const request = url.protocol === 'https:' ? secureRequest : plainRequest;
    request(url, options, resolve)
      .on('error', reject)
      .end(body && JSON.stringify(body));
  });
}

async function readAnswer(response: IncomingMessage): Promise<Answer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > ANSWER_BYTES_MAX) throw new Error(`its answer is over ${ANSWER_BYTES_MAX / 2 ** 20} MiB`);
    chunks.push(chunk);
  }
  return {
    status: response.statusCode ?? 0,
    body: tryJson(Buffer.concat(chunks).toString()),
    retryAfterMs: (Number(response.headers['retry-after']) || 0) * 1_000,
  };
}

function tryJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function basicToken({ username, password }: NonNullable<Endpoint['auth']>): string {
  return Buffer.from(`${username}:${password}`).toString('base64');
}
