import { InputError, messageOf } from '../../support/errors.js';

interface CallContext {
  readonly action: string;
  readonly bucket: string;
  readonly endpoint: string;
  /** Whether an earlier call got through. */
  readonly hasWorked: boolean;
}

const HOW_TO_GIVE_KEYS =
  'AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY (on Kubernetes, in the Secret that storage.s3.credentialsSecret names)';

export function explainS3Error(error: unknown, context: CallContext): Error {
  const { action, endpoint } = context;
  const mistake = describeMistake(error, context);
  if (mistake) return new InputError(`Could not ${action}: ${mistake}`, { cause: error });

  const status = statusOf(error);
  const detail = messageOf(error).split('\n')[0];
  const problem =
    status === undefined
      ? `no answer from ${endpoint} (${detail}). Check that it is up and that the S3 endpoint is right.`
      : `${endpoint} answered ${status} ${nameOf(error)} (${detail})`;
  return new Error(`Could not ${action}: ${problem}`, { cause: error });
}

function describeMistake(error: unknown, { bucket, endpoint, hasWorked }: CallContext): string | undefined {
  const name = nameOf(error);
  switch (name) {
    case 'NoSuchBucket':
    case 'InvalidBucketName':
      return `the bucket "${bucket}" does not exist at ${endpoint}. Create it, or correct the path.`;
    case 'InvalidAccessKeyId':
    case 'SignatureDoesNotMatch':
    case 'InvalidToken':
      return `${endpoint} refused the keys (${name}). Check ${HOW_TO_GIVE_KEYS}.`;
    case 'AccessDenied':
    case 'AllAccessDisabled':
      return `${endpoint} denied access. Grant it on the bucket "${bucket}", or check ${HOW_TO_GIVE_KEYS}.`;
    case 'AuthorizationHeaderMalformed':
    case 'PermanentRedirect':
      return `${endpoint} says: ${messageOf(error)} Set storage.s3.region or AWS_REGION to the bucket's region.`;
    case 'CredentialsProviderError':
      // Keys that worked before come from a service that is down for now.
      return hasWorked ? undefined : `no S3 keys were found. Set ${HOW_TO_GIVE_KEYS}.`;
    default:
      return undefined;
  }
}

/** The HTTP status in an error of the SDK; undefined if no answer came. */
export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;
}

/** S3's code in an error of the SDK, such as `NoSuchKey`. */
export function nameOf(error: unknown): string | undefined {
  return error instanceof Error ? error.name : undefined;
}

/** For a `catch` inside a request: gives undefined for these answers, and throws any other. */
export function tolerate(...answers: readonly (string | number)[]): (error: unknown) => undefined {
  return (error) => {
    if (answers.some((answer) => answer === nameOf(error) || answer === statusOf(error))) return undefined;
    throw error;
  };
}
