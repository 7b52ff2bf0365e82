// Authenticated requests to a catalog, with errors that say what to do and hold no secrets.
import { isInteger, isSafeNumber, parse, stringify } from 'lossless-json';
import { z } from 'zod';
import type { SubtaskContext } from '../../../api/connector.js';
import { exchange, type HttpResponse } from '../../../network/http-client.js';
import { systemClock } from '../../../support/clock.js';
import { InputError, OutageError } from '../../../support/errors.js';
import { isTransient } from '../../../support/retry/http.js';
import { retrying } from '../../../support/retry/retry.js';
import { awaitResponse } from '../../../support/retry/scope.js';
import type { IcebergCatalogOptions } from '../options.js';

export interface Timeouts {
  /** `requestMs` limits one request, including its whole response. */
  readonly requestMs: number;
  /** Outside a retry scope, no retry starts after `retryMs`. */
  readonly retryMs: number;
}

export const TIMEOUTS: Timeouts = { requestMs: 30_000, retryMs: 60_000 };
/** A subtask passes its abort signal. The JobManager has no signal. */
export type Caller = Partial<Pick<SubtaskContext, 'signal'>>;

const REASON_LENGTH_MAX = 400;
/** 419 is the REST spec's own status for a token that has expired. */
const TOKEN_REJECTIONS = [401, 419];
const RENEW_AT_SHARE_OF_LIFE = 0.9;

const GRANT = z.object({
  access_token: z.string().regex(/^[!-~]+$/),
  expires_in: z.coerce.number().optional(),
});
const REASON = z.union([
  z.object({ error: z.object({ message: z.string() }) }).transform(({ error }) => error.message),
  z
    .object({ error: z.string(), error_description: z.string().nullish() })
    .transform(({ error, error_description }) => error_description ?? error),
]);

export class RestClient {
  readonly #options: IcebergCatalogOptions;
  readonly #timeouts: Timeouts;
  readonly #caller: Caller;
  #granted: { readonly token: string; readonly renewAt: number } | undefined;

  constructor(options: IcebergCatalogOptions, timeouts: Timeouts, caller: Caller) {
    this.#options = options;
    this.#timeouts = timeouts;
    this.#caller = caller;
  }

  /** Sends an idempotent request, with retries. The method is POST if there is a body, and GET otherwise. */
  send(url: string, body?: object): Promise<HttpResponse> {
    return this.#withRetries('use the catalog', () => this.sendOnce(url, body));
  }

  /** Sends a request, and repeats it only if its token was rejected, in which case it had no effect. */
  async sendOnce(url: string, body?: object): Promise<HttpResponse> {
    const response = await this.#sendSigned(url, body);
    if (!TOKEN_REJECTIONS.includes(response.status) || !this.#granted) return response;
    this.#granted = undefined;
    return this.#sendSigned(url, body);
  }

  /** Returns the error for a failed request. `action` completes the sentence "Could not ...". */
  failure(action: string, response: HttpResponse, advice = ''): Error {
    const { status } = response;
    const outcome = status === 0 ? this.#reasonOf(response) : `HTTP ${status}, ${this.#reasonOf(response)}`;
    const message = `icebergSink: could not ${action} at ${this.#options.uri}: ${outcome}.`;
    if (isTransient(response)) return new OutageError(message, { retryAfterMs: response.retryAfterMs });
    const isDenied = status === 403 || TOKEN_REJECTIONS.includes(status);
    const hint = isDenied ? `Check the catalog's "token" or "credential", and what it may do.` : advice;
    return new InputError(`${message} ${hint}`.trim());
  }

  async #sendSigned(url: string, body: object | undefined): Promise<HttpResponse> {
    const token = await this.#token();
    const headers = {
      accept: 'application/json',
      ...(body && { 'content-type': 'application/json' }),
      ...(token !== undefined && { authorization: `Bearer ${token}` }),
    };
    return this.#exchange(url, headers, body && stringify(body));
  }

  #exchange(url: string, headers: Record<string, string>, body: string | undefined): Promise<HttpResponse> {
    const call = { headers, body, timeoutMs: this.#timeouts.requestMs, signal: this.#caller.signal };
    return awaitResponse(`The Iceberg catalog at ${this.#options.uri}`, exchange(url, call));
  }

  async #token(): Promise<string | undefined> {
    const { uri, token, credential, scope = 'catalog' } = this.#options;
    if (credential === undefined) return token;
    if (this.#granted && systemClock.now() < this.#granted.renewAt) return this.#granted.token;

    const { id, secret } = splitCredential(credential);
    const form = {
      grant_type: 'client_credentials',
      ...(id && { client_id: id }),
      client_secret: secret,
      scope,
    };
    const url = this.#options.tokenUri ?? `${uri.replace(/\/+$/, '')}/v1/oauth/tokens`;
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    const response = await this.#withRetries(`get a token from ${url} for the catalog`, () =>
      this.#exchange(url, headers, String(new URLSearchParams(form))),
    );
    const grant = response.status === 200 ? GRANT.safeParse(jsonOf(response)).data : undefined;
    if (!grant) {
      const shown = response.status === 200 ? { status: 200, text: 'but with no access_token' } : response;
      const advice = `Check the catalog's "credential", "scope" and "tokenUri".`;
      throw this.failure(`get a token from ${url} for the catalog`, shown, advice);
    }
    const lifeMs = (grant.expires_in || Infinity) * 1000;
    this.#granted = {
      token: grant.access_token,
      renewAt: systemClock.now() + lifeMs * RENEW_AT_SHARE_OF_LIFE,
    };
    return grant.access_token;
  }

  #withRetries(action: string, attempt: () => Promise<HttpResponse>): Promise<HttpResponse> {
    return retrying({ briefMs: this.#timeouts.retryMs, signal: this.#caller.signal }, async () => {
      const response = await attempt();
      if (isTransient(response)) throw this.failure(action, response);
      return response;
    });
  }

  /** Returns the server's reason with secrets removed, since servers may quote the request. */
  #reasonOf(response: HttpResponse): string {
    const { token, credential } = this.#options;
    const secrets = [token, this.#granted?.token, credential && splitCredential(credential).secret];
    let reason = REASON.safeParse(jsonOf(response)).data ?? response.text;
    for (const secret of secrets) {
      if (secret)
        reason = reason.replaceAll(secret, '[secret]').replaceAll(encodeURIComponent(secret), '[secret]');
    }
    const line = reason.replace(/\s+/g, ' ').trim().slice(0, REASON_LENGTH_MAX);
    return line.replace(/\.$/, '') || 'with no reason given';
  }
}

/**
 * Parses a response, or returns undefined if it is not JSON. A large integer becomes a bigint, since snapshot
 * ids have 64 bits. Null fields are removed, since some catalogs write an absent field as null.
 */
export function jsonOf({ text }: HttpResponse): unknown {
  try {
    return parse(
      text,
      (_name, value) => value ?? undefined,
      (digits) => (isInteger(digits) && !isSafeNumber(digits) ? BigInt(digits) : Number(digits)),
    );
  } catch {
    return undefined;
  }
}

function splitCredential(credential: string): { id: string; secret: string } {
  const colon = credential.indexOf(':');
  return { id: credential.slice(0, Math.max(colon, 0)), secret: credential.slice(colon + 1) };
}
