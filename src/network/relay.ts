import { request, type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse } from 'node:http';
import { pipeline } from 'node:stream';
import type { Address } from './address.js';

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
