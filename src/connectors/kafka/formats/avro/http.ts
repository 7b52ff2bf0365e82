// Sends one request to a Schema Registry, and retries it while it may still succeed.
import type { SecureContextOptions } from 'node:tls';
import { exchange, type HttpResponse as RawResponse } from '../../../../network/http-client.js';
import { InputError, OutageError } from '../../../../support/errors.js';
import { isTransient } from '../../../../support/retry/http.js';
import { RetryLimitError, retrying } from '../../../../support/retry/retry.js';
import { awaitResponse } from '../../../../support/retry/scope.js';

export interface Endpoint {
  readonly url: URL;
  readonly auth: { readonly username: string; readonly password: string } | undefined;
  readonly tls: SecureContextOptions | undefined;
  /** `timeoutMs` limits a request with all its retries, if the user has set a limit. */
  readonly timeoutMs: number | undefined;
}

export interface RegistryResponse {
  readonly status: number;
  /** `body` is undefined if the response is not JSON. */
  readonly body: unknown;
}

const MEDIA_TYPE = 'application/vnd.schemaregistry.v1+json';
const RESPONSE_BYTES_MAX = 16 * 1024 * 1024;
const BRIEF_MS = 30_000;
const ATTEMPTS_MIN = 3;
const SHOWN_LENGTH_MAX = 600;
const TLS_FAILURE = /CERT|^UNABLE_TO_VERIFY|^ERR_SSL|^EPROTO$/;

/**
 * Sends a POST if there is a body, and a GET otherwise. Every request that the format sends is idempotent.
 */
export async function callRegistry(
  endpoint: Endpoint,
  path: string,
  body?: object,
): Promise<RegistryResponse> {
  const { timeoutMs } = endpoint;
  const startedAt = Date.now();
  const tryOnce = async (): Promise<RegistryResponse> => {
    // Each attempt gets a part of the limit, so that a connection which hangs leaves time for a retry.
    const attemptMs = Math.ceil((timeoutMs ?? BRIEF_MS) / ATTEMPTS_MIN);
    const raw = await awaitResponse(registryName(endpoint), attempt(endpoint, path, body, attemptMs));
    const response = { status: raw.status, body: tryJson(raw.text) };
    if (!isTransient(raw)) return response;
    const reason = raw.status === 0 ? raw.text : describeResponse(endpoint, response);
    throw new OutageError(`${registryName(endpoint)} is not available (${reason}).`, {
      retryAfterMs: raw.retryAfterMs,
    });
  };
  return retrying({ briefMs: BRIEF_MS, limitMs: timeoutMs, startedAt }, tryOnce).catch((error: unknown) => {
    throw error instanceof RetryLimitError
      ? new Error(`${error.message} Check "registry", or raise "timeout".`)
      : error;
  });
}

export function registryName({ url }: Endpoint): string {
  return `The Schema Registry at ${url.href.replace(/\/$/, '')}`;
}

export function describeResponse({ auth }: Endpoint, { status, body }: RegistryResponse): string {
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

async function attempt(
  endpoint: Endpoint,
  path: string,
  body: object | undefined,
  timeoutMs: number,
): Promise<RawResponse> {
  const { url, auth, tls } = endpoint;
  const response = await exchange(url, {
    ...tls,
    path: url.pathname.replace(/\/+$/, '') + path,
    headers: {
      Accept: `${MEDIA_TYPE}, application/json`,
      ...(body && { 'Content-Type': MEDIA_TYPE }),
      ...(auth && { Authorization: `Basic ${basicToken(auth)}` }),
    },
    // Calls are rare, and a format is never closed, so no connection stays open.
    agent: false,
    body: body && JSON.stringify(body),
    timeoutMs,
    responseBytesMax: RESPONSE_BYTES_MAX,
  });
  if (!TLS_FAILURE.test(response.errorCode ?? '')) return response;
  throw new InputError(
    `${registryName(endpoint)} could not be reached over TLS (${response.text}). Check "registry" and "tls".`,
  );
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
