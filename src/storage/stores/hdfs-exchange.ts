// An exchange is one HTTP request to a NameNode or a DataNode, with its response. The URL may hold a token,
// so only its origin is ever shown.
import type { ClientRequest, IncomingMessage } from 'node:http';
import { openRequest } from '../../network/http-client.js';
import { codeOf, messageOf } from '../../support/errors.js';
import { parseRetryAfter } from '../../support/retry/http.js';
import { withinTime } from '../../support/within-time.js';
import { HdfsError, type Server } from './hdfs-errors.js';

/** This limit is far above the size of a page of a listing. */
const JSON_BYTES_MAX = 32 * 1024 * 1024;
const REDIRECTS = [301, 302, 303, 307, 308];

const HEADERS = {
  'Content-Type': 'application/octet-stream',
  // A cluster with CSRF protection requires this header, with any value.
  'X-XSRF-HEADER': 'streamjob',
};

export interface Target {
  readonly url: URL;
  readonly method: string;
  readonly isDataNode: boolean;
  readonly ca: string | undefined;
  /**
   * `silenceMs` limits each wait for the server. Time that the caller spends between the waits does not
   * count.
   */
  readonly silenceMs: number;
}

export class Exchange {
  readonly #request: ClientRequest;
  readonly #response: Promise<IncomingMessage>;
  readonly #server: Server;
  readonly #silenceMs: number;
  #hasResponse = false;

  constructor({ url, method, isDataNode, ca, silenceMs }: Target) {
    this.#server = { origin: url.origin, isDataNode };
    this.#silenceMs = silenceMs;
    const { request, response } = openRequest(url, { method, ca, headers: HEADERS });
    this.#request = request;
    this.#response = response;
    const onResponse = (): void => void (this.#hasResponse = true);
    void this.#response.then(onResponse, onResponse);
  }

  /** Sends a part of the body. The caller may reuse `bytes` once the promise has resolved. */
  async write(bytes: Uint8Array): Promise<void> {
    if (!this.#hasResponse) {
      const flushed = new Promise((resolve) => this.#request.write(bytes, resolve));
      await this.#await(Promise.race([flushed, this.#response]));
    }
    if (!this.#hasResponse) return;
    await this.end();
    throw this.error('it responded before the file had ended');
  }

  /** Ends the request. Returns the address that it is redirected to, if any, and throws if it is rejected. */
  async end(bytes?: Uint8Array): Promise<string | undefined> {
    if (!this.#request.writableEnded) this.#request.end(bytes);
    const { statusCode: status = 0, headers } = await this.#await(this.#response);
    if (status >= 200 && status < 300) return undefined;

    const text = await this.#text();
    this.close();
    if (REDIRECTS.includes(status) && headers.location !== undefined) return headers.location;
    const { exception, message = text } = remoteExceptionIn(text) ?? {};
    throw new HdfsError(message, {
      ...this.#server,
      status,
      exception,
      challenge: headers['www-authenticate'],
      retryAfterMs: parseRetryAfter(headers['retry-after'], Date.now()),
    });
  }

  async *body(): AsyncIterable<Buffer> {
    const chunks: AsyncIterator<Buffer> = (await this.#response)[Symbol.asyncIterator]();
    try {
      for (;;) {
        const next = await this.#await(chunks.next());
        if (next.done) return;
        yield next.value;
      }
    } finally {
      await chunks.return?.();
    }
  }

  /** An empty response counts as `{}`. */
  async json<Body extends object>(): Promise<Partial<Body>> {
    const parsed = parseJson((await this.#text()) || '{}');
    if (typeof parsed === 'object' && parsed !== null) return parsed;
    throw this.unexpectedResponse();
  }

  /** Frees the connection of a request that the server has stopped reading. */
  close(): void {
    if (!this.#request.writableFinished) this.#request.destroy();
  }

  error(message: string, code?: string): HdfsError {
    return new HdfsError(message, { ...this.#server, code });
  }

  unexpectedResponse(): HdfsError {
    return new HdfsError('an unexpected response', { ...this.#server, status: 200 });
  }

  async #text(): Promise<string> {
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of this.body()) {
      size += chunk.length;
      if (size > JSON_BYTES_MAX) throw this.unexpectedResponse();
      chunks.push(chunk);
    }
    return Buffer.concat(chunks).toString();
  }

  async #await<T>(promise: Promise<T>): Promise<T> {
    try {
      return await withinTime(promise, this.#silenceMs);
    } catch (error) {
      this.#request.destroy();
      throw this.error(messageOf(error), codeOf(error));
    }
  }
}

function remoteExceptionIn(text: string): { exception: string; message: string } | undefined {
  const parsed = parseJson(text) as { RemoteException?: Record<string, unknown> } | null | undefined;
  const { exception, message } = parsed?.RemoteException ?? {};
  if (typeof exception !== 'string') return undefined;
  return { exception, message: typeof message === 'string' ? message : '' };
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
