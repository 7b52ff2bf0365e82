// Creates an HTTP server that enforces the limits. With a certificate, it also accepts TLS on its one port.
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { InputError, messageOf } from '../support/errors.js';
import { redact } from '../support/secrets.js';
import type { CertificateFiles } from './certificate-files.js';
import { ConnectionLimiter, HTTP_LIMITS } from './limits.js';
import { tlsAcceptor } from './tls.js';

/**
 * An error that a handler throws becomes an error response. `markProved` keeps the connection from being
 * closed to make room for others.
 */
export type Handler = (
  request: IncomingMessage,
  response: ServerResponse,
  markProved: () => void,
) => void | Promise<void>;

/** A handler throws this error to respond with an HTTP status, and with the message as the reason. */
export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function createLimitedServer(handler: Handler, certificates?: CertificateFiles): Server {
  const { headerBytes, arrivalMs } = HTTP_LIMITS;
  const limiter = new ConnectionLimiter(HTTP_LIMITS);
  const serve = async (request: IncomingMessage, response: ServerResponse): Promise<void> =>
    handler(request, response, () => limiter.markProved(request.socket));
  const server = createServer(
    {
      maxHeaderSize: headerBytes,
      headersTimeout: arrivalMs,
      requestTimeout: arrivalMs,
      connectionsCheckingInterval: 1_000,
    },
    (request, response) =>
      void serve(request, response).catch((error: unknown) => respondWithError(response, error)),
  );

  // Node's own listener starts to parse HTTP, so it gets a connection only after the limiter and TLS.
  const ownListeners = server.listeners('connection');
  const parseHttp = (socket: Socket): void => {
    for (const listener of ownListeners) listener.call(server, socket);
  };
  const accept = certificates
    ? tlsAcceptor({
        certificates,
        mutual: false,
        handshakeMs: arrivalMs,
        onSecure: parseHttp,
        onPlain: parseHttp,
      })
    : parseHttp;
  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    if (limiter.admit(socket)) accept(socket);
  });
  // Node does not know of the connections that are still before or in their handshake.
  server.closeAllConnections = (): void => limiter.closeAll();
  return server;
}

const bodies = new WeakMap<IncomingMessage, Promise<Buffer>>();

/** Reads the body. This may be called more than once, as by the check of a signature and then by a route. */
export function bodyOf(request: IncomingMessage): Promise<Buffer> {
  const body = bodies.get(request) ?? readBody(request);
  bodies.set(request, body);
  return body;
}

export function checkBodySize(bytes: number): void {
  const { bodyBytes } = HTTP_LIMITS;
  if (bytes > bodyBytes) throw new HttpError(413, `The request is longer than ${bodyBytes} bytes.`);
}

async function readBody(request: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    size += chunk.length;
    checkBodySize(size);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function pathOf({ url = '' }: IncomingMessage): string {
  return url.split('?')[0] ?? '';
}

export function respondWithJson(response: ServerResponse, status: number, body: object): void {
  response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify(body));
}

/** Responds with an error in the shape of Flink's. */
export function refuse(response: ServerResponse, status: number, reason: string): void {
  respondWithJson(response, status, { errors: [reason] });
}

export function respondWithError(response: ServerResponse, error: unknown): void {
  if (response.headersSent) return void response.destroy();
  const status = httpStatusOf(error);
  // The body of a rejected request is not worth reading.
  if ([401, 403, 413, 429].includes(status)) response.setHeader('Connection', 'close');
  if (status === 401) response.setHeader('WWW-Authenticate', 'Bearer');
  if (status === 429) response.setHeader('Retry-After', '1');
  refuse(response, status, redact(messageOf(error)));
}

/** Express's own errors have a `status` too. */
function httpStatusOf(error: unknown): number {
  if (error instanceof InputError) return 400;
  return error instanceof Error && 'status' in error && typeof error.status === 'number' ? error.status : 500;
}
