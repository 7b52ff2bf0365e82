// These calls to a JobManager prove the job's token without sending it in clear.
import type { RequestOptions } from 'node:https';
import { formatAddress, type Address } from './address.js';
import { readResponse, send, type HttpResponse, type Call } from './http-client.js';
import { trustOptions, type ServerTrust } from './tls.js';
import {
  ACCEPTS_SIGNATURE_HEADER,
  signatureHeaders,
  tokenHeaders,
  type SignedRequest,
} from './token-proof.js';

export interface Endpoint extends Address {
  /** The trust is undefined for plain HTTP. */
  readonly trust?: ServerTrust | undefined;
}

export function requestTarget(endpoint: Endpoint): {
  origin: string;
  options: Omit<RequestOptions, 'headers'>;
} {
  const { trust, host } = endpoint;
  return {
    origin: `${trust ? 'https' : 'http'}://${formatAddress(endpoint)}`,
    options: trust ? trustOptions(trust, host) : {},
  };
}

/** Over TLS to a known server the token itself is sent, which works whatever the clocks say. */
export function proofHeaders(
  { trust }: Endpoint,
  token: string,
  request: SignedRequest,
): Record<string, string> {
  return trust ? tokenHeaders(token) : signatureHeaders(token, request);
}

export interface JobCall extends Omit<Call, 'method' | 'path' | 'headers'> {
  readonly route: string;
  readonly token: string | undefined;
  /** This is called if the server turns out not to check signatures. Without it, the call returns the 401. */
  readonly maySendTokenInClear?: () => boolean;
}

/** `base` is an origin, with any prefix that a proxy strips. A body is JSON. */
export async function callJob(base: string, jobCall: JobCall): Promise<HttpResponse> {
  const { route, token, maySendTokenInClear, responseBytesMax, ...call } = jobCall;
  const { body } = call;
  const method = body === undefined ? 'GET' : 'POST';
  const attempt = async (
    proof: Record<string, string>,
  ): Promise<HttpResponse & { checksSignatures: boolean }> => {
    const headers = { ...(body !== undefined && { 'content-type': 'application/json' }), ...proof };
    const response = await send(base + route, { ...call, headers });
    const checksSignatures = ACCEPTS_SIGNATURE_HEADER in response.headers;
    return { ...(await readResponse(response, responseBytesMax)), checksSignatures };
  };

  if (token === undefined) return attempt({});
  if (base.startsWith('https:')) return attempt(tokenHeaders(token));
  const signed = await attempt(signatureHeaders(token, { method, path: route, body }));
  const needsToken = signed.status === 401 && !signed.checksSignatures;
  return needsToken && maySendTokenInClear?.() ? attempt(tokenHeaders(token)) : signed;
}
