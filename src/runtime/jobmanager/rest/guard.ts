import type { IncomingMessage } from 'node:http';
import { carriesToken, isTrustedProgram, onlyReads } from '../../../network/callers.js';

/** Reading is open to whoever can reach the port. All else needs the job's token, or to come from this machine. */
export function isAllowed(request: IncomingMessage, token: string): boolean {
  return onlyReads(request) || carriesToken(request, token) || isTrustedProgram(request);
}
