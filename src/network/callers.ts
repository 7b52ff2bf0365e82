// Identifies who is at the other end of a REST call.
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';

/** This variable is for hosts where a proxy connects from loopback and leaves no trace in the request. */
const REQUIRE_TOKEN_VARIABLE = 'STREAMJOB_REQUIRE_TOKEN';

/** The rest of 127/8 does not count, since Istio's sidecar forwards calls from outside as 127.0.0.6. */
const OWN_ADDRESSES: readonly string[] = ['127.0.0.1', '::1', '::ffff:127.0.0.1'];
/** Any port matches, since a tunnel may have its own. */
const OWN_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;
const PROXY_HEADER = /^(forwarded|via|x-real-ip|x-(streamjob-)?forwarded-.+|x-envoy-.+|l5d-.+)$/;
/** Sec-Fetch-Mode is not among these headers, since Node's own fetch sends it. */
const BROWSER_HEADER = /^(origin|referer|sec-fetch-(site|dest|user))$/;
const BROWSER_AGENT = /^Mozilla\/(?!.*PowerShell)/;

export function onlyReads({ method }: IncomingMessage): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** Checks the Host header, which exposes a site that points its own name at this machine. */
export function namesThisMachine({ host = '' }: IncomingHttpHeaders): boolean {
  return OWN_HOST.test(host);
}

/**
 * Returns whether the caller is a program on this machine or at the end of `kubectl port-forward`, such as
 * Flink's command line, which has no token. A web page and a proxy connect from loopback too, but act for
 * somebody else.
 */
export function isTrustedProgram(request: IncomingMessage): boolean {
  const { headers } = request;
  const actsForOthers =
    Object.keys(headers).some((name) => PROXY_HEADER.test(name) || BROWSER_HEADER.test(name)) ||
    BROWSER_AGENT.test(headers['user-agent'] ?? '');
  return comesFromLoopback(request) && namesThisMachine(headers) && !actsForOthers;
}

/** Returns whether the request has crossed no network, as far as this process may assume. */
export function comesFromLoopback({ socket }: IncomingMessage): boolean {
  return OWN_ADDRESSES.includes(socket.remoteAddress ?? '') && !alwaysRequiresToken();
}

/** A misspelt value counts as true, which is the safe side. */
function alwaysRequiresToken(): boolean {
  return !/^(false|0|)$/i.test(process.env[REQUIRE_TOKEN_VARIABLE] ?? '');
}
