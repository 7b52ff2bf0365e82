// Classifies a failed WebHDFS request: whether to retry it, and what to tell the user.
import { HDFS_TOKEN_VARIABLE } from '../../config/spec/hdfs-fields.js';
import { MASK } from '../../config/secret-names.js';
import { InputError, OutageError } from '../../support/errors.js';
import type { HdfsAccess } from './hdfs-access.js';

const DETAIL_LENGTH_MAX = 300;
const THE_TOKEN = `${HDFS_TOKEN_VARIABLE} (on Kubernetes, in the Secret that storage.hdfs.tokenSecret names)`;
const USE_WEB_PORT =
  "Give the NameNode's web address (by default port 9870, or 9871 with TLS) and not its RPC port, " +
  'in the path or in storage.hdfs.nameNodes.';

/** These exceptions mean that the path is invalid. */
const BAD_PATHS = [
  'InvalidPathException',
  'ParentNotDirectoryException',
  'PathComponentTooLongException',
  'IllegalArgumentException',
];

export interface Server {
  readonly origin: string;
  readonly isDataNode: boolean;
}

interface HdfsErrorDetails extends Server {
  /** `status` is undefined if no complete response arrived. */
  readonly status?: number;
  /** `exception` is the Java class that HDFS names, such as `FileNotFoundException`. */
  readonly exception?: string;
  readonly challenge?: string;
  readonly retryAfterMs?: number;
  /** `code` is the error code of Node.js, such as `ECONNREFUSED`. */
  readonly code?: string;
}

/**
 * An `HdfsError` has the server's own message, which may contain a token. So only `explainHdfsError` may show
 * it.
 */
export class HdfsError extends Error {
  readonly details: HdfsErrorDetails;

  constructor(message: string, details: HdfsErrorDetails) {
    super(message);
    this.details = details;
  }
}

/**
 * A `standby` or `busy` NameNode is alive, and worth waiting for. After a `broken` request, a retry or
 * another server may succeed. A `final` error would only occur again.
 */
export function classify(error: HdfsError): 'standby' | 'busy' | 'broken' | 'final' {
  const { status, exception = '', isDataNode } = error.details;
  // A standby that cannot check a token wraps its refusal in another.
  const isA = (name: string): boolean => exception === name || error.message.includes(`.${name}: `);
  if (isA('StandbyException') || isA('ObserverRetryOnActiveException')) return 'standby';
  if (isA('RetriableException') || isA('SafeModeException') || status === 503 || status === 429)
    return 'busy';
  if (describeInputError(error, undefined) !== undefined) return 'final';
  return status === undefined || status >= 500 || isDataNode || exception === 'IOException'
    ? 'broken'
    : 'final';
}

/**
 * Returns a `catch` handler, for use inside a call, that returns undefined for these exceptions and rethrows
 * any other.
 */
export function tolerate(...exceptions: readonly string[]): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof HdfsError && exceptions.includes(error.details.exception ?? '')) return undefined;
    throw error;
  };
}

/** `action` completes "Could not ...". */
export function explainHdfsError(error: HdfsError, action: string, access: HdfsAccess): Error {
  const inputError = classify(error) === 'final' ? describeInputError(error, access) : undefined;
  if (inputError !== undefined) return new InputError(`Could not ${action}: ${inputError}`);
  const message = `Could not ${action}: ${describeServerError(error, access)}`;
  if (classify(error) === 'final') return new Error(message);
  return new OutageError(message, { retryAfterMs: error.details.retryAfterMs });
}

function describeServerError(error: HdfsError, access: HdfsAccess): string {
  const { origin, isDataNode, status, exception } = error.details;
  const detail = detailOf(error, access);
  if (classify(error) === 'standby' && !isDataNode) {
    return `no NameNode is active at ${access.nameNodes.join(', ')}. List them all in storage.hdfs.nameNodes.`;
  }
  if (status !== undefined) return `${origin} returned ${exception ?? status} (${detail})`;
  return isDataNode
    ? `no response from the DataNode ${origin} (${detail}). It must be reachable under the name that the NameNode gives.`
    : `no response from ${access.nameNodes.join(', ')} (${detail}). Check that HDFS is up and that the address is right.`;
}

function describeInputError(error: HdfsError, access: HdfsAccess | undefined): string | undefined {
  const { origin, status, exception, challenge = '', code = '' } = error.details;
  const detail = detailOf(error, access);
  const refusesToken = `${origin} refused the delegation token (${detail}). Put a valid one in ${THE_TOKEN}.`;

  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(code)) {
    return `the certificate of ${origin} is not trusted (${detail}). Put its authority in storage.hdfs.ca, and use a name that it is for.`;
  }
  if (code === 'EPROTO' || code.startsWith('ERR_SSL')) return `${origin} does not speak TLS. ${USE_WEB_PORT}`;
  if (code.startsWith('HPE_')) return `${origin} does not speak plain HTTP. ${USE_WEB_PORT}`;
  if (status === undefined || status >= 500 || status === 429) return undefined;

  if (exception === 'AccessControlException') {
    const who = access?.token ? "the token's user" : `the user ${access?.user ?? 'of the web server'}`;
    return `HDFS denied ${who} access (${detail}). Grant it, or act as another through storage.hdfs.user or the token.`;
  }
  const refusesCaller =
    exception === undefined
      ? status === 401 || status === 403
      : /^(InvalidToken|SecurityException)$/.test(exception);
  if (refusesCaller && access?.token) return refusesToken;
  if (/^negotiate/i.test(challenge)) {
    return `${origin} asks for Kerberos, which StreamJob does not speak. Put a delegation token in ${THE_TOKEN}.`;
  }
  if (refusesCaller)
    return `${origin} refused the caller (${detail}). Set storage.hdfs.user or ${THE_TOKEN}.`;
  if (exception === undefined)
    return `${origin} does not serve WebHDFS (${status}: ${detail}). ${USE_WEB_PORT}`;
  return BAD_PATHS.includes(exception)
    ? `HDFS rejects it (${detail}). Correct the path or storage.hdfs.`
    : undefined;
}

/** Returns the first line of the server's message, without markup, stack trace or token. */
function detailOf({ message }: HdfsError, access: HdfsAccess | undefined): string {
  const [line = ''] = (/<title>(.*?)<\/title>/i.exec(message)?.[1] ?? message).trim().split('\n');
  return (access?.token ? line.replaceAll(access.token, MASK) : line)
    .replace(/(delegation=)[^&\s]+/gi, `$1${MASK}`)
    .replace(/\p{Cc}/gu, ' ')
    .slice(0, DETAIL_LENGTH_MAX)
    .trim();
}
