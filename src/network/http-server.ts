// What the servers that take REST calls share.
import { createServer, type RequestListener, type Server, type ServerResponse } from 'node:http';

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
