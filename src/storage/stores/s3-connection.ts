import { S3Client, type S3ClientConfig } from '@aws-sdk/client-s3';
import type { S3Settings } from '../../config/settings.js';
import { systemClock } from '../../support/clock.js';
import { InputError, OutageError } from '../../support/errors.js';
import { retrying } from '../../support/retry/retry.js';
import { awaitResponse, currentRetryScope } from '../../support/retry/scope.js';
import { credentialDefaultProvider, explainMissingKeys } from './s3-credentials.js';
import { explainS3Error, isCredentialError, statusOf } from './s3-errors.js';

export interface S3Deadlines {
  readonly connectMs: number;
  /** `silenceMs` limits how long a connection may stay idle. */
  readonly silenceMs: number;
  /** `callMs` limits one try of a call, in case the response only trickles in. */
  readonly callMs: number;
}

const DEADLINES: S3Deadlines = { connectMs: 5_000, silenceMs: 15_000, callMs: 300_000 };
/**
 * Outside a retry scope, retries last only this long. The caller there retries and reports an outage itself.
 */
const BRIEF_MS = 1_000;

type Request<T> = (client: S3Client, options: { readonly abortSignal: AbortSignal }) => Promise<T>;

/** Sends requests to one bucket, with deadlines, retries, and errors that a user can act on. */
export class S3Connection {
  readonly #config: S3ClientConfig;
  readonly #bucket: string;
  readonly #endpoint: string;
  readonly #callMs: number;
  #client: S3Client;
  #hasWorked = false;

  constructor(bucket: string, settings: S3Settings, deadlines: S3Deadlines = DEADLINES) {
    const { env } = process;
    const endpoint = settings.endpoint || env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined;
    const region = settings.region || env.AWS_REGION || env.AWS_DEFAULT_REGION || 'us-east-1';
    if (endpoint !== undefined) checkEndpoint(endpoint);

    // The warning is about later releases of the SDK, and ours is bundled.
    env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
    this.#config = {
      endpoint,
      region,
      forcePathStyle: settings.pathStyle ?? endpoint !== undefined,
      followRegionRedirects: true,
      maxAttempts: 1,
      credentialDefaultProvider,
      // Several compatible stores reject the checksums that the SDK sends by default.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      // `Expect: 100-continue` would cost each large part its own connection and a round trip.
      expectContinueHeader: false,
      requestHandler: { connectionTimeout: deadlines.connectMs, socketTimeout: deadlines.silenceMs },
    };
    this.#client = new S3Client(this.#config);
    this.#bucket = bucket;
    this.#endpoint = endpoint ?? `Amazon S3 (${region})`;
    this.#callMs = deadlines.callMs;
  }

  /**
   * Runs `request`, which must read the whole response so that the deadline covers it. `action` completes
   * "Could not ...". A thrown error has the SDK's error as its `cause`.
   */
  call<T>(action: string, request: Request<T>): Promise<T> {
    return retrying({ briefMs: BRIEF_MS }, () => this.#tryOnce(action, request));
  }

  async #tryOnce<T>(action: string, request: Request<T>): Promise<T> {
    const client = this.#client;
    const hasWorked = this.#hasWorked || currentRetryScope()?.hasWorkingKeys === true;
    // The credentials are fetched first. Within the request, an error of STS would look like one of S3.
    const { expiration } = await awaitResponse(
      'The source of the S3 keys',
      client.config.credentials(),
    ).catch(async (error: unknown) => Promise.reject(await explainMissingKeys(error, action, hasWorked)));

    const deadline = new AbortController();
    const cancelDeadline = systemClock.after(this.#callMs, () => deadline.abort());
    try {
      const result = await awaitResponse(this.#endpoint, request(client, { abortSignal: deadline.signal }));
      this.#hasWorked = true;
      return result;
    } catch (error) {
      const hasExpired = expiration !== undefined && expiration.getTime() <= systemClock.now();
      if (hasExpired || isCredentialError(error)) this.#forgetKeys(client);
      // Some servers give no reason when they reject expired credentials.
      if (hasExpired && [400, 403].includes(statusOf(error) ?? 0) && hasWorked)
        throw new OutageError(`Could not ${action}: the S3 keys have expired, and no new ones have come.`);
      const expectsNewKeys = hasWorked || hasExpired;
      throw explainS3Error(error, { action, bucket: this.#bucket, endpoint: this.#endpoint, expectsNewKeys });
    } finally {
      cancelDeadline();
    }
  }

  /**
   * Replaces the client. When a renewal fails, the SDK hides the error and keeps using the old credentials
   * for minutes.
   */
  #forgetKeys(client: S3Client): void {
    if (this.#client !== client) return;
    this.#client = new S3Client({ ...this.#config, requestHandler: client.config.requestHandler });
  }
}

class BrokenBodyError extends Error {
  override readonly name = 'BrokenBodyError';
}

/** Reads the body of a GetObject response. If the body breaks off, `call` retries. */
export async function readBody(
  body: { transformToByteArray(): Promise<Uint8Array> } | undefined,
): Promise<Uint8Array> {
  try {
    return (await body?.transformToByteArray()) ?? new Uint8Array();
  } catch (cause) {
    throw new BrokenBodyError('the response broke off', { cause });
  }
}

function checkEndpoint(endpoint: string): void {
  if (/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint)) return;
  throw new InputError(
    `The S3 endpoint "${endpoint}" is not a URL like http://minio:9000. ` +
      'Correct storage.s3.endpoint, AWS_ENDPOINT_URL_S3 or AWS_ENDPOINT_URL.',
  );
}
