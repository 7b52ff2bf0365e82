// Controls who may call a job's REST and metrics ports.
import type { IncomingMessage, RequestListener, Server } from 'node:http';
import { TLSSocket } from 'node:tls';
import { systemClock } from '../support/clock.js';
import { comesFromLoopback, isTrustedProgram, onlyReads } from './callers.js';
import type { CertificateFiles } from './certificate-files.js';
import { checkBodySize, createLimitedServer, pathOf, HttpError } from './http-server.js';
import { RateLimiter } from './limits.js';
import { ACCEPTS_SIGNATURE_HEADER, TokenCheck } from './token-proof.js';

const NEEDS_TOKEN = "This call needs the job's token, in the header Authorization: Bearer <token>.";
const NEEDS_TLS =
  'This job takes no plain HTTP, since its http.plain is false. Use https:// on the same port.';
const TOO_OFTEN = "Too many requests have come from this address. Slow down, or send the job's token.";

export interface HttpAccess {
  /** The token is undefined in the operator, which has none. */
  readonly token?: string;
  readonly certificates?: CertificateFiles | undefined;
  /** These are the spec's `http` settings, which default to true. */
  readonly http?: { readonly plain?: boolean; readonly anonymousReads?: boolean } | undefined;
}

/**
 * Serves `/healthz` to anyone, since the kubelet has no token, and passes the other allowed requests to the
 * handler. `isPublic` names the paths whose content says nothing of the job.
 */
export function createGuardedServer(
  { token, certificates, http }: HttpAccess,
  handler: (...call: Parameters<RequestListener>) => void | Promise<void>,
  isPublic: (path: string) => boolean = () => false,
): Server {
  const { plain = true, anonymousReads = true } = http ?? {};
  const tokenCheck = token === undefined ? undefined : new TokenCheck(token);
  const anonymousCalls = new RateLimiter(systemClock);
  const checkAnonymous = (request: IncomingMessage): void => {
    if (!anonymousCalls.allows(request.socket)) throw new HttpError(429, TOO_OFTEN);
    const isOpen = onlyReads(request) && (anonymousReads || isPublic(pathOf(request)));
    if (!isOpen) throw new HttpError(401, NEEDS_TOKEN);
  };

  return createLimitedServer(async (request, response, markProved) => {
    if (onlyReads(request) && pathOf(request) === '/healthz') {
      return void response.setHeader('Content-Type', 'text/plain').end('ok\n');
    }
    const isPrivate = request.socket instanceof TLSSocket || comesFromLoopback(request);
    if (certificates && !plain && !isPrivate) throw new HttpError(403, NEEDS_TLS);

    if (await tokenCheck?.isProvedBy(request)) {
      markProved();
    } else if (!isTrustedProgram(request)) {
      response.setHeader(ACCEPTS_SIGNATURE_HEADER, 'true');
      checkAnonymous(request);
    }
    checkBodySize(Number(request.headers['content-length'] ?? 0));
    await handler(request, response);
  }, certificates);
}
