// Finds the credentials for S3, and explains a failure to get them.
import type { S3ClientConfig } from '@aws-sdk/client-s3';
import { fromHttp } from '@aws-sdk/credential-provider-http';
import { defaultProvider } from '@aws-sdk/credential-provider-node';
import { InputError, messageOf, OutageError, textFieldOf } from '../../support/errors.js';
import { isTransient } from '../../support/retry/http.js';
import { HOW_TO_GIVE_KEYS, isTransientS3Error, nameOf, retryAfterIn, statusOf } from './s3-errors.js';

/** STS returns these errors while an identity provider is down, or the kubelet has yet to renew the token. */
const TRANSIENT_STS_ERRORS = /^(IDPCommunicationError|ExpiredToken)/;

/** This provider is the SDK's default chain, without the SDK's own retries. */
export const credentialDefaultProvider: S3ClientConfig['credentialDefaultProvider'] = (config: object) =>
  defaultProvider({ ...config, maxRetries: 0, clientConfig: { maxAttempts: 1 } });

/**
 * Explains a failure to get credentials, which counts as an outage if they have worked before. `action`
 * completes "Could not ...".
 */
export async function explainMissingKeys(error: unknown, action: string, hasWorked: boolean): Promise<Error> {
  const { problem, isRetryable } = await diagnose(error);
  const message = `Could not ${action}: ${problem}`;
  return isRetryable || hasWorked
    ? new OutageError(message, { retryAfterMs: retryAfterIn(error) })
    : new InputError(message);
}

interface Diagnosis {
  readonly problem: string;
  readonly isRetryable: boolean;
}

async function diagnose(error: unknown): Promise<Diagnosis> {
  const { env } = process;
  // STS is the only source that is called through a client, which adds `$metadata` to its errors.
  if (Object.hasOwn(Object(error) as object, '$metadata')) return diagnoseSts(error);
  if (textFieldOf(error, 'syscall') === 'open') {
    return {
      problem: `a file with S3 credentials cannot be read (${messageOf(error)}).`,
      isRetryable: false,
    };
  }
  const agent = env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI || env.AWS_CONTAINER_CREDENTIALS_FULL_URI;
  if (agent) return diagnoseAgent(agent);
  const isEndOfChain = messageOf(error).includes('from any providers');
  const detail = isEndOfChain ? '' : ` (${firstLineOf(error)})`;
  return { problem: `no S3 keys were found${detail}. Set ${HOW_TO_GIVE_KEYS}.`, isRetryable: false };
}

function diagnoseSts(error: unknown): Diagnosis {
  const status = statusOf(error);
  const isRetryable = isTransientS3Error(error) || TRANSIENT_STS_ERRORS.test(nameOf(error) ?? '');
  const outcome = status === undefined ? 'does not respond' : `returned ${status} ${nameOf(error)}`;
  const advice = isRetryable ? '' : " Check the role, and that it trusts the pod's service account.";
  return {
    problem: `AWS STS, which gives the S3 keys, ${outcome} (${firstLineOf(error)}).${advice}`,
    isRetryable,
  };
}

/**
 * Sends the agent another request, because the SDK's chain drops the agent's error and reports that of the
 * next source.
 */
async function diagnoseAgent(address: string): Promise<Diagnosis> {
  const agent = `the container credentials agent at ${address}`;
  let fetchKeys: ReturnType<typeof fromHttp>;
  try {
    fetchKeys = fromHttp({ maxRetries: 0 });
  } catch (error) {
    return { problem: `${agent} cannot be used (${firstLineOf(error)}).`, isRetryable: false };
  }
  const detail = await fetchKeys().then(() => 'it has only just come up', firstLineOf);
  const status = Number(/status: (\d+)/.exec(detail)?.[1] ?? 0);
  const isRetryable = isTransient({ status });
  const advice = isRetryable ? '' : " Check that the pod's service account is associated with a role.";
  return { problem: `${agent} gave no S3 keys (${detail}).${advice}`, isRetryable };
}

function firstLineOf(error: unknown): string {
  return messageOf(error).split('\n')[0] ?? '';
}
