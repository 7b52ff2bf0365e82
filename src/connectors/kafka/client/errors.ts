// Classifies Kafka's errors as retriable, as invalid input that a user must correct, or as neither.
import { protocolErrors, protocolErrorsCodesById, ResponseError } from '@platformatic/kafka';
import { codeOf, ExpiredError, InputError, messageOf, OutageError } from '../../../support/errors.js';
import type { Address } from '../connection-options.js';

/** A `RetriableError` may pass by itself, as when a broker is down or a leader is moving. */
export class RetriableError extends OutageError {}

const LOGIN_ERRORS = new Set([
  'SASL_AUTHENTICATION_FAILED',
  'UNSUPPORTED_SASL_MECHANISM',
  'ILLEGAL_SASL_STATE',
]);
const TLS_ERROR = /CERT|SELF_SIGNED|^UNABLE_TO_|^ERR_(TLS|SSL|OSSL)/;

const ADVICE: Readonly<Record<string, string>> = {
  TOPIC_AUTHORIZATION_FAILED: "Grant the job's user access to the topic.",
  GROUP_AUTHORIZATION_FAILED: "Grant the job's user Read on the group.",
  TRANSACTIONAL_ID_AUTHORIZATION_FAILED: `Grant the job's user Write on the ids that start with "transactionalIdPrefix".`,
  CLUSTER_AUTHORIZATION_FAILED: "Grant the job's user Write on the topic.",
  INVALID_TRANSACTION_TIMEOUT: `Lower "transactionTimeout", or raise the brokers' transaction.max.timeout.ms.`,
  MESSAGE_TOO_LARGE: `Raise the topic's max.message.bytes, or lower "batchBytes" if no single record is that large.`,
  INVALID_RECORD: 'If the topic is compacted, give each record a "key".',
  RECORD_LIST_TOO_LARGE: `Raise the topic's segment.bytes, or lower "batchBytes".`,
  UNSUPPORTED_COMPRESSION_TYPE: 'Use another compression than zstd, or Kafka 2.1 or newer.',
  INVALID_TIMESTAMP: `Correct what "timestamp" gives, or the topic's limits on timestamps.`,
};

const TRANSACTION_ENDED =
  'The transaction was aborted: it timed out before a checkpoint came, or a newer attempt of the job has taken over.';

/**
 * `CAUSES` explains errors whose names do not show their cause. A restart may fix them, so they are not invalid
 * input.
 */
const CAUSES: Readonly<Record<string, string>> = {
  PRODUCER_FENCED: TRANSACTION_ENDED,
  INVALID_PRODUCER_EPOCH: TRANSACTION_ENDED,
  INVALID_TXN_STATE: TRANSACTION_ENDED,
  NOT_ENOUGH_REPLICAS: "Fewer replicas are in sync than the topic's min.insync.replicas.",
  UNKNOWN_MEMBER_ID: 'A consumer is a member of that group. Give the job a "groupId" of its own.',
  CORRUPT_MESSAGE: "A batch was damaged on the broker's disk or on its way.",
};

/** Returns a name such as `NOT_COORDINATOR`, or `NONE` for 0. */
export function errorName(code: number): string {
  return protocolErrorsCodesById[code] ?? `error ${code}`;
}

/** Returns the error to throw for a code. `task` completes the sentence "Kafka could not …". */
export function errorForCode(code: number, task: string, detail?: string | null): Error {
  const name = errorName(code);
  const message = `Kafka could not ${task}: ${name}${detail ? ` (${detail})` : ''}.`;
  if (ADVICE[name]) return new InputError(`${message} ${ADVICE[name]}`);
  const explained = CAUSES[name] ? `${message} ${CAUSES[name]}` : message;
  if (CAUSES[name] === TRANSACTION_ENDED) return new ExpiredError(explained);
  return protocolErrors[name]?.canRetry ? new RetriableError(explained) : new Error(explained);
}

export function checkCode(code: number, task: string): void {
  if (code !== 0) throw errorForCode(code, task);
}

/**
 * Returns the response within an error. The library throws if any part has an error code, but the other parts
 * count.
 */
export function responseIn(error: unknown): unknown {
  return error instanceof ResponseError ? Reflect.get(error, 'response') : undefined;
}

export function connectionFailure(error: unknown, { host, port }: Address): Error {
  const causes = causesOf(error);
  const broker = `The Kafka broker ${host}:${port}`;
  const login = causes.map((cause) => String(Reflect.get(cause, 'apiId'))).find((id) => LOGIN_ERRORS.has(id));
  if (login) return new InputError(`${broker} rejected the login: ${login}. Check "sasl".`);

  const reason = messageOf(causes.at(-1) ?? error)
    .trim()
    .replace(/\.$/, '');
  if (reason === 'Broker requires TLS') return new InputError(`${broker} requires TLS. Set "tls".`);
  if (causes.some((cause) => TLS_ERROR.test(codeOf(cause) ?? ''))) {
    return new InputError(`${broker} cannot be reached by TLS: ${reason}. Check "tls".`);
  }
  return new RetriableError(`${broker} does not respond: ${reason}.`);
}

/** Returns an error and its causes, from the outermost to the root. */
function causesOf(error: unknown): Error[] {
  if (!(error instanceof Error)) return [];
  const inner: unknown[] = error instanceof AggregateError ? error.errors : [error.cause];
  return [error, ...inner.flatMap(causesOf)];
}
