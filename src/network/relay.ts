import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream';
import { TOKEN_HEADER } from '../support/token.js';
import { openRequest } from './http-client.js';
import { bodyOf } from './http-server.js';
import { proofHeaders, requestTarget, type Endpoint } from './job-client.js';
import { SIGNATURE_HEADER } from './token-proof.js';

const PROOF_HEADERS = ['authorization', TOKEN_HEADER, SIGNATURE_HEADER];

export interface Relay {
  readonly to: Endpoint;
  /** These headers are added to the request's own. */
  readonly headers?: OutgoingHttpHeaders;
  /**
   * The caller's proof of the token is dropped, so that it cannot travel on in clear. With `token`, a proof of that
   * takes its place. With `keep`, it is left for the other server to check, which must be on loopback.
   */
  readonly proof?: { readonly token: string } | 'keep';
  /** The other server may be silent for this long. */
  readonly silenceMs?: number;
  /** This is called on an error, if no response has been sent yet. */
  readonly onFailure: (error: Error) => void;
}

/** Forwards a request to another server, and its response back. */
export async function relay(incoming: IncomingMessage, outgoing: ServerResponse, how: Relay): Promise<void> {
  const { to, proof, silenceMs } = how;
  const { method = 'GET', url: path = '/' } = incoming;
  const body = await bodyOf(incoming);
  const kept = Object.entries(incoming.headers).filter(
    ([name]) => proof === 'keep' || !PROOF_HEADERS.includes(name),
  );
  const ownProof =
    typeof proof === 'object' ? proofHeaders(to, proof.token, { method, path, body }) : undefined;
  const headers = { ...Object.fromEntries(kept), ...how.headers, ...ownProof };
  const { origin, options } = requestTarget(to);
  const { request, response } = openRequest(origin, {
    ...options,
    method,
    path,
    headers,
    timeout: silenceMs,
    agent: false,
  });
  request.on('timeout', () => request.destroy(new Error(`no response within ${silenceMs} ms`))).end(body);
  outgoing.on('close', () => request.destroy());

  const upstream = await response.catch((error: Error) => how.onFailure(error));
  if (!upstream) return;
  // If this 401 were forwarded, it would tell the caller that its own token is wrong.
  if (ownProof && upstream.statusCode === 401) {
    return how.onFailure(
      new Error('it has another token, or is too old to check signatures and must be called directly'),
    );
  }
  outgoing.writeHead(upstream.statusCode ?? 502, upstream.headers);
  // On an error both ends are destroyed, which is all there is to do.
  pipeline(upstream, outgoing, () => {});
}
