// Every HTTP request of our own is sent from here. None follows a redirect, which would carry secrets
// elsewhere.
import {
  Agent,
  request as plainRequest,
  type ClientRequest,
  type IncomingMessage,
  type OutgoingHttpHeaders,
} from 'node:http';
import { Agent as SecureAgent, request as secureRequest, type RequestOptions } from 'node:https';
import { systemClock } from '../support/clock.js';
import { codeOf, messageOf, textFieldOf } from '../support/errors.js';
import { parseRetryAfter } from '../support/retry/http.js';

export interface Call extends RequestOptions {
  readonly headers?: OutgoingHttpHeaders;
  /** A call with a body is a POST, unless it names another method. */
  readonly body?: string | undefined;
  /** The timeout covers the request and its whole response. */
  readonly timeoutMs: number;
  readonly responseBytesMax?: number;
}

export interface HttpResponse {
  /**
   * The status is 0 if no whole response came. Then `text` says why, and `errorCode` may hold the system's
   * error code.
   */
  readonly status: number;
  readonly text: string;
  readonly errorCode?: string | undefined;
  readonly retryAfterMs?: number | undefined;
}

export interface OpenRequest {
  readonly request: ClientRequest;
  /** Resolves with the headers. A connection that breaks later fails the reading of the body. */
  readonly response: Promise<IncomingMessage>;
}

/** Opens a request whose body is streamed. The caller ends the request, and limits its time. */
export function openRequest(url: string | URL, options: RequestOptions): OpenRequest {
  const target = new URL(url);
  const request = (target.protocol === 'https:' ? secureRequest : plainRequest)(target, options);
  const response = new Promise<IncomingMessage>((resolve, reject) => {
    request.on('response', resolve).on('error', reject);
  });
  return { request, response };
}

/** Sends a request whose response is streamed. The timeout also covers reading the response's body. */
export async function send(
  url: string | URL,
  call: Omit<Call, 'responseBytesMax'>,
): Promise<IncomingMessage> {
  const { body, timeoutMs, ...options } = call;
  const { request, response } = openRequest(url, {
    method: body === undefined ? 'GET' : 'POST',
    ...options,
    // Some gateways reject a request that names no client.
    headers: { 'user-agent': 'streamjob', ...options.headers },
  });
  let received: IncomingMessage | undefined;
  const cancelDeadline = systemClock.after(timeoutMs, () => {
    const late = new Error(`no response within ${timeoutMs / 1_000} s`);
    const syscall = request.socket?.connecting ? 'connect' : undefined;
    (received ?? request).destroy(Object.assign(late, { code: 'ETIMEDOUT', syscall }));
  });
  request.on('close', cancelDeadline).end(body);
  received = await response;
  return received;
}

/** Returns a whole response of any status, and rejects if none comes. */
export async function fetchResponse(
  url: string | URL,
  { responseBytesMax, ...call }: Call,
): Promise<HttpResponse> {
  return readResponse(await send(url, call), responseBytesMax);
}

/**
 * Returns a failure as a response with status 0, for a caller that retries. Rejects only if the call's signal
 * aborts.
 */
export async function exchange(url: string | URL, call: Call): Promise<HttpResponse> {
  call.signal?.throwIfAborted();
  try {
    return await fetchResponse(url, call);
  } catch (error) {
    call.signal?.throwIfAborted();
    return { status: 0, text: messageOf(error).trim(), errorCode: codeOf(error) };
  }
}

export async function readResponse(response: IncomingMessage, bytesMax = Infinity): Promise<HttpResponse> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > bytesMax) throw new Error(`its response is over ${sizeInWords(bytesMax)}`);
    chunks.push(chunk);
  }
  return {
    status: response.statusCode ?? 0,
    text: new TextDecoder().decode(Buffer.concat(chunks)),
    retryAfterMs: parseRetryAfter(response.headers['retry-after'], systemClock.now()),
  };
}

/** Returns an agent that sends its requests over one connection, which stays open between them. */
export function singleConnectionAgent(url: string): Agent {
  return new (url.startsWith('https:') ? SecureAgent : Agent)({ keepAlive: true, maxSockets: 1 });
}

/**
 * Returns whether a request failed because no host responded to its attempt to connect, not even to refuse
 * it.
 */
export function isHostUnreachable(error: unknown): boolean {
  const isSilence = ['ETIMEDOUT', 'EHOSTUNREACH', 'ENETUNREACH'].includes(codeOf(error) ?? '');
  return isSilence && textFieldOf(error, 'syscall') === 'connect';
}

export function isSuccess(status: number | undefined): boolean {
  return status !== undefined && status >= 200 && status < 300;
}

function sizeInWords(bytes: number): string {
  return bytes >= 2 ** 20 ? `${bytes / 2 ** 20} MiB` : `${bytes} bytes`;
}
