import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { TOKEN_HEADER } from '../../../config/job-status.js';

/** Reading is open to whoever can reach the port. Everything else needs the job's token. */
export function isAllowed({ method, headers }: IncomingMessage, token: string): boolean {
  if (method === 'GET' || method === 'HEAD') return true;
  const bearer = /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1];
  return [bearer, headers[TOKEN_HEADER]].some(
    (offered) => typeof offered === 'string' && timingSafeEqual(digestOf(offered), digestOf(token)),
  );
}

/** Digests are of one length, so the time taken gives away nothing about the token. */
function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
