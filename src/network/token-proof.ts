// An HTTP request proves the job's token either by carrying it, or by a signature that does not reveal it.
import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { systemClock, type Clock } from '../support/clock.js';
import { TOKEN_HEADER } from '../support/token.js';
import { bodyOf, HttpError } from './http-server.js';

/** This header holds `<time in ms>.<nonce>.<SHA-256 of the body>.<HMAC-SHA256>`, the last three in hex. */
export const SIGNATURE_HEADER = 'x-streamjob-signature';
/** A server that checks signatures sets this header on a 401. A JobManager from before TLS does not. */
export const ACCEPTS_SIGNATURE_HEADER = 'x-streamjob-accepts-signature';

const SIGNATURE = /^((\d{1,15})\.[0-9a-f]{32}\.([0-9a-f]{64}))\.([0-9a-f]{64})$/;
const CLOCK_SKEW_MS_MAX = 5 * 60_000;

export interface SignedRequest {
  readonly method: string;
  /**
   * The path includes the query, and is as the JobManager sees it: without any prefix that a proxy strips.
   */
  readonly path: string;
  readonly body?: string | Buffer | undefined;
}

export function signatureHeaders(token: string, request: SignedRequest): Record<string, string> {
  const claim = [systemClock.now(), randomBytes(16).toString('hex'), sha256(request.body ?? '')].join('.');
  return { [SIGNATURE_HEADER]: `${claim}.${hmacOf(token, request, claim)}` };
}

/** Both headers are sent, since a proxy on the way may keep `Authorization` for itself. */
export function tokenHeaders(token: string): Record<string, string> {
  return { authorization: `Bearer ${token}`, [TOKEN_HEADER]: token };
}

export class TokenCheck {
  readonly #token: string;
  readonly #clock: Pick<Clock, 'now'>;
  /** Each accepted signature is kept with the time from which it is too old anyway. */
  readonly #seen = new Map<string, number>();

  constructor(token: string, clock: Pick<Clock, 'now'> = systemClock) {
    this.#token = token;
    this.#clock = clock;
  }

  /**
   * Throws an `HttpError` for a signature that was made with the token, but is stale, repeated or for another
   * body.
   */
  async isProvedBy(request: IncomingMessage): Promise<boolean> {
    const { headers, method = '', url: path = '' } = request;
    const bearer = /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1];
    if ([bearer, headers[TOKEN_HEADER]].some((offered) => isSame(offered, this.#token))) return true;

    const [, claim, time, bodyDigest, hmac] = SIGNATURE.exec(String(headers[SIGNATURE_HEADER])) ?? [];
    if (claim === undefined || !isSame(hmac, hmacOf(this.#token, { method, path }, claim))) return false;
    this.#acceptOnce(claim, Number(time));
    if (sha256(await bodyOf(request)) === bodyDigest) return true;
    throw new HttpError(400, 'The body is not the one that was signed.');
  }

  #acceptOnce(claim: string, time: number): void {
    const now = this.#clock.now();
    if (Math.abs(now - time) > CLOCK_SKEW_MS_MAX) {
      const seconds = Math.round(Math.abs(now - time) / 1_000);
      throw new HttpError(400, `The signature's time is ${seconds} s from the server's. Check both clocks.`);
    }
    for (const [old, staleAt] of this.#seen) {
      if (staleAt >= now) break;
      this.#seen.delete(old);
    }
    if (this.#seen.has(claim)) throw new HttpError(400, 'The signature has been used before.');
    this.#seen.set(claim, time + CLOCK_SKEW_MS_MAX);
  }
}

function hmacOf(token: string, { method, path }: SignedRequest, claim: string): string {
  return createHmac('sha256', token).update(`request\n${method}\n${path}\n${claim}`).digest('hex');
}

/** Digests are of one length, so the time taken gives away nothing about the secret. */
function isSame(offered: unknown, secret: string): boolean {
  return (
    typeof offered === 'string' && timingSafeEqual(Buffer.from(sha256(offered)), Buffer.from(sha256(secret)))
  );
}

function sha256(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('hex');
}
