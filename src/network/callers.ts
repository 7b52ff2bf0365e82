// Who is on the other end of a REST call.
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { TOKEN_HEADER } from '../support/token.js';

/** For a place where a proxy connects from loopback and leaves no trace in the request. */
const ALWAYS_ASK_VARIABLE = 'STREAMJOB_REQUIRE_TOKEN';

/** Not all of 127/8: Istio's sidecar hands on calls from outside as 127.0.0.6. */
const OWN_ADDRESSES: readonly string[] = ['127.0.0.1', '::1', '::ffff:127.0.0.1'];
/** At any port, since a tunnel may have its own. */
const OWN_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;
const PROXY_HEADER = /^(forwarded|via|x-real-ip|x-(streamjob-)?forwarded-.+|x-envoy-.+|l5d-.+)$/;
/** Sec-Fetch-Mode is not among them, since Node's own fetch sends it. */
const BROWSER_HEADER = /^(origin|referer|sec-fetch-(site|dest|user))$/;
const BROWSER_AGENT = /^Mozilla\/(?!.*PowerShell)/;

export function onlyReads({ method }: IncomingMessage): boolean {
  return method === 'GET' || method === 'HEAD';
}

export function carriesToken({ headers }: IncomingMessage, token: string): boolean {
  const bearer = /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1];
  return [bearer, headers[TOKEN_HEADER]].some(
    (offered) => typeof offered === 'string' && timingSafeEqual(digestOf(offered), digestOf(token)),
  );
}

/** A site that points its own name at this machine gives itself away here. */
export function namesThisMachine({ host = '' }: IncomingHttpHeaders): boolean {
  return OWN_HOST.test(host);
}

/**
 * A program on this machine or at the end of `kubectl port-forward`, such as Flink's command line, which
 * has no token. A web page and a proxy connect from loopback too, but act for somebody else.
 */
export function isTrustedProgram({ socket, headers }: IncomingMessage): boolean {
  const actsForOthers =
    Object.keys(headers).some((name) => PROXY_HEADER.test(name) || BROWSER_HEADER.test(name)) ||
    BROWSER_AGENT.test(headers['user-agent'] ?? '');
  const isHere = OWN_ADDRESSES.includes(socket.remoteAddress ?? '') && namesThisMachine(headers);
  return isHere && !actsForOthers && !alwaysAsksForToken();
}

/** A misspelt value closes the door rather than leaving it open. */
function alwaysAsksForToken(): boolean {
  return !/^(false|0|)$/i.test(process.env[ALWAYS_ASK_VARIABLE] ?? '');
}

/** Digests are of one length, so the time taken gives away nothing about the token. */
function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
