// Classifies a failed S3 request: whether it is an outage, and what to tell the user.
import { systemClock } from '../../support/clock.js';
import { causeChainOf, codeOf, InputError, messageOf, OutageError } from '../../support/errors.js';
import { isTransient, parseRetryAfter } from '../../support/retry/http.js';

interface CallContext {
  readonly action: string;
  readonly bucket: string;
  readonly endpoint: string;
  /** `expectsNewKeys` is true if the credentials have worked before, or are renewable and have expired. */
  readonly expectsNewKeys: boolean;
}

export const HOW_TO_GIVE_KEYS =
  'AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY (on Kubernetes, in the Secret that storage.s3.credentialsSecret names)';

const CREDENTIAL_ERRORS = [
  'InvalidAccessKeyId',
  'SignatureDoesNotMatch',
  'InvalidToken',
  'ExpiredToken',
  'TokenRefreshRequired',
];
/** These transient errors come with a status of 400 or 200, or with no status. */
const TRANSIENT_ERRORS =
  /^(SlowDown|(KMS\.)?Throttl|RequestLimitExceeded|RequestTimeout|InternalError|TimeoutError|AbortError|BrokenBodyError)/;
/** This pattern matches the error codes of a socket or a name lookup, such as ECONNRESET. */
const NETWORK_CODE = /^E(?!RR_|PROTO$|NOENT$)[A-Z_]+$/;

export function explainS3Error(error: unknown, context: CallContext): Error {
  const { action, endpoint } = context;
  const inputError = describeInputError(error, context);
  if (inputError) {
    const isOutage = context.expectsNewKeys && isCredentialError(error);
    return new (isOutage ? OutageError : InputError)(`Could not ${action}: ${inputError}`, { cause: error });
  }

  const status = statusOf(error);
  const detail = messageOf(error).split('\n')[0];
  const problem =
    status === undefined
      ? `no response from ${endpoint} (${detail}). Check that it is up and that the S3 endpoint is right.`
      : `${endpoint} returned ${status} ${nameOf(error)} (${detail})`;
  const message = `Could not ${action}: ${problem}`;
  if (!isTransientS3Error(error)) return new Error(message, { cause: error });
  return new OutageError(message, { cause: error, retryAfterMs: retryAfterIn(error) });
}

/**
 * Returns whether a failed request of the SDK may succeed later. A 409 means that a rival write was in
 * progress.
 */
export function isTransientS3Error(error: unknown): boolean {
  const status = statusOf(error);
  const { $metadata } = Object(error) as { $metadata?: { clockSkewCorrected?: boolean } };
  return (
    (status !== undefined && (status === 409 || isTransient({ status }))) ||
    $metadata?.clockSkewCorrected === true ||
    TRANSIENT_ERRORS.test(nameOf(error) ?? '') ||
    causeChainOf(error).some((link) => NETWORK_CODE.test(codeOf(link) ?? ''))
  );
}

export function isCredentialError(error: unknown): boolean {
  return CREDENTIAL_ERRORS.includes(nameOf(error) ?? '');
}

export function retryAfterIn(error: unknown): number | undefined {
  const { $response } = Object(error) as { $response?: { headers?: Record<string, string> } };
  return parseRetryAfter($response?.headers?.['retry-after'], systemClock.now());
}

function describeInputError(error: unknown, { bucket, endpoint }: CallContext): string | undefined {
  const name = nameOf(error);
  if (isCredentialError(error)) return `${endpoint} refused the keys (${name}). Check ${HOW_TO_GIVE_KEYS}.`;
  // S3 passes a refusal of KMS on as its own, and only the message tells them apart.
  if (name === 'AccessDenied' && /\bkms:[A-Z]/.test(messageOf(error)))
    return `${endpoint} denied access. Grant kms:GenerateDataKey and kms:Decrypt on the KMS key. It says: ${messageOf(error)}`;
  switch (name) {
    case 'KMS.NotFoundException':
      return `${endpoint} does not find the KMS key (${messageOf(error)}). Check storage.s3.kmsKeyId, or the bucket's default key.`;
    case 'NoSuchBucket':
    case 'InvalidBucketName':
      return `the bucket "${bucket}" does not exist at ${endpoint}. Create it, or correct the path.`;
    case 'AccessDenied':
    case 'AllAccessDisabled':
      return `${endpoint} denied access. Grant it on the bucket "${bucket}", or check ${HOW_TO_GIVE_KEYS}.`;
    case 'AuthorizationHeaderMalformed':
    case 'PermanentRedirect':
      return `${endpoint} says: ${messageOf(error)} Set storage.s3.region or AWS_REGION to the bucket's region.`;
    default:
      return undefined;
  }
}

/** Returns the HTTP status in an error of the SDK, or undefined if no response arrived. */
export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;
}

/** Returns S3's code in an error of the SDK, such as `NoSuchKey`. */
export function nameOf(error: unknown): string | undefined {
  return error instanceof Error ? error.name : undefined;
}

/**
 * Returns a `catch` handler, for use inside a request, that returns undefined for these codes or statuses and
 * rethrows any other error.
 */
export function tolerate(...codes: readonly (string | number)[]): (error: unknown) => undefined {
  return (error) => {
    if (codes.some((code) => code === nameOf(error) || code === statusOf(error))) return undefined;
    throw error;
  };
}
