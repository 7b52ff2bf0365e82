// What the servers that take REST calls share.
import {
  createServer,
  request,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  type RequestListener,
  type Server,
  type ServerResponse,
} from 'node:http';
import { pipeline } from 'node:stream';
import type { Address } from './listen.js';

export const REQUEST_LIMITS = { bodyBytes: 64 * 1_024, headerBytes: 16 * 1_024, arrivalMs: 10_000 } as const;

export function createLimitedServer(listener: RequestListener): Server {
  const { headerBytes, arrivalMs } = REQUEST_LIMITS;
  return createServer(
    {
      maxHeaderSize: headerBytes,
      headersTimeout: arrivalMs,
      requestTimeout: arrivalMs,
      connectionsCheckingInterval: 1_000,
    },
    listener,
  );
}

export function answerJson(response: ServerResponse, status: number, body: object): void {
  response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify(body));
}

/** In the shape of Flink's errors. */
export function refuse(response: ServerResponse, status: number, reason: string): void {
  answerJson(response, status, { errors: [reason] });
}

export interface Relay {
  readonly to: Address;
  /** Added to the request's own. */
  readonly headers: OutgoingHttpHeaders;
  /** How long the other server may be silent. */
  readonly silenceMs?: number;
  /** Called if nothing has been answered yet. */
  readonly onFailure: (error: Error) => void;
}

/** Hands a request to another server, and its answer back. */
export function relay(incoming: IncomingMessage, outgoing: ServerResponse, how: Relay): void {
  const { method, url: path } = incoming;
  const headers = { ...incoming.headers, ...how.headers };
  const call = request(
    { ...how.to, method, path, headers, timeout: how.silenceMs, agent: false },
    (answer) => {
      outgoing.writeHead(answer.statusCode ?? 502, answer.headers);
      // On an error both ends are destroyed, which is all there is to do.
      pipeline(answer, outgoing, () => {});
    },
  );
  call.on('timeout', () => call.destroy(new Error(`no answer within ${how.silenceMs} ms`)));
  call.on('error', (error) => (outgoing.headersSent ? outgoing.destroy() : how.onFailure(error)));
  outgoing.on('close', () => call.destroy());
  incoming.pipe(call);
}
