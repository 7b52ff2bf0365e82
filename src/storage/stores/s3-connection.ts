import { S3Client } from '@aws-sdk/client-s3';
import type { S3Settings } from '../../config/settings.js';
import { sleep, systemClock } from '../../support/clock.js';
import { InputError } from '../../support/errors.js';
import { explainS3Error, statusOf } from './s3-errors.js';

export interface S3Deadlines {
  readonly connectMs: number;
  /** For a connection on which nothing moves. */
  readonly silenceMs: number;
  /** For a call with all its retries, against an answer that only trickles. */
  readonly callMs: number;
}

const DEADLINES: S3Deadlines = { connectMs: 5_000, silenceMs: 15_000, callMs: 300_000 };
const CONFLICT_TRIES_MAX = 8;
const BROKEN_BODY_TRIES_MAX = 3;
const RETRY_DELAY_MS = 20;

type Request<T> = (client: S3Client, options: { readonly abortSignal: AbortSignal }) => Promise<T>;

/** Makes calls to one bucket, with deadlines, retries and errors that a person can act on. */
export class S3Connection {
  readonly #client: S3Client;
  readonly #bucket: string;
  readonly #endpoint: string;
  readonly #callMs: number;
  #hasWorked = false;

  constructor(bucket: string, settings: S3Settings, deadlines: S3Deadlines = DEADLINES) {
    const { env } = process;
    const endpoint = settings.endpoint || env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined;
    const region = settings.region || env.AWS_REGION || env.AWS_DEFAULT_REGION || 'us-east-1';
    if (endpoint !== undefined) checkEndpoint(endpoint);

    // The warning is about later releases of the SDK, and ours is bundled.
    env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
    this.#client = new S3Client({
      endpoint,
      region,
      forcePathStyle: settings.pathStyle ?? endpoint !== undefined,
      followRegionRedirects: true,
      // Several compatible stores reject the checksums that the SDK sends by default.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      // It would cost each large part a connection of its own and a round trip.
      expectContinueHeader: false,
      requestHandler: { connectionTimeout: deadlines.connectMs, socketTimeout: deadlines.silenceMs },
    });
    this.#bucket = bucket;
    this.#endpoint = endpoint ?? `Amazon S3 (${region})`;
    this.#callMs = deadlines.callMs;
  }

  /**
   * `action` completes "Could not ...". The request reads the whole answer, so the deadline covers it.
   * What is thrown has the SDK's error as its `cause`.
   */
  async call<T>(action: string, request: Request<T>): Promise<T> {
    const deadline = new AbortController();
    const cancelDeadline = systemClock.after(this.#callMs, () => deadline.abort());
    try {
      const result = await this.#withRetries(request, deadline.signal);
      this.#hasWorked = true;
      return result;
    } catch (error) {
      const context = { action, bucket: this.#bucket, endpoint: this.#endpoint, hasWorked: this.#hasWorked };
      throw explainS3Error(error, context);
    } finally {
      cancelDeadline();
    }
  }

  /** The SDK retries throttling, 5xx answers and failed connections. These two it leaves to us. */
  async #withRetries<T>(request: Request<T>, abortSignal: AbortSignal): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await request(this.#client, { abortSignal });
      } catch (error) {
        const isConflict = statusOf(error) === 409 && tries < CONFLICT_TRIES_MAX;
        const isBrokenBody = error instanceof BrokenBodyError && tries < BROKEN_BODY_TRIES_MAX;
        if (abortSignal.aborted || !(isConflict || isBrokenBody)) throw error;
        await sleep(systemClock, RETRY_DELAY_MS * 2 ** tries * Math.random(), abortSignal);
      }
    }
  }
}

class BrokenBodyError extends Error {}

/** Reads the body of a GetObject answer. If it breaks off, `call` asks again. */
export async function readBody(
  body: { transformToByteArray(): Promise<Uint8Array> } | undefined,
): Promise<Uint8Array> {
  try {
    return (await body?.transformToByteArray()) ?? new Uint8Array();
  } catch (cause) {
    throw new BrokenBodyError('the answer broke off', { cause });
  }
}

function checkEndpoint(endpoint: string): void {
  if (/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint)) return;
  throw new InputError(
    `The S3 endpoint "${endpoint}" is not a URL like http://minio:9000. ` +
      'Correct storage.s3.endpoint, AWS_ENDPOINT_URL_S3 or AWS_ENDPOINT_URL.',
  );
}
