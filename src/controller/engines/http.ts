import { isSuccess } from '../../network/http-client.js';
import { callJob, requestTarget, type Endpoint } from '../../network/job-client.js';

const DEADLINE_MS = 2_000;
const RESPONSE_BYTES_MAX = 256 * 1024;
const DETAIL_LENGTH_MAX = 500;

export class TokenRefusedError extends Error {}

export interface JobManagerEndpoint extends Endpoint {
  /** This is true for a JobManager from before TLS, which takes the token only in clear. */
  readonly isOld?: boolean;
}

/**
 * Sends one request, bounded in time and size, as a POST if it has a body. Returns the body of a successful
 * response.
 */
export async function callJobManager(
  endpoint: JobManagerEndpoint,
  route: string,
  token: string | undefined,
  body?: object,
): Promise<string> {
  const { origin, options } = requestTarget(endpoint);
  const { status, text } = await callJob(origin, {
    ...options,
    route,
    token,
    maySendTokenInClear: () => endpoint.isOld ?? false,
    body: body && JSON.stringify(body),
    timeoutMs: DEADLINE_MS,
    responseBytesMax: RESPONSE_BYTES_MAX,
  });
  if (isSuccess(status)) return text;
  const message =
    `${body ? 'POST' : 'GET'} ${route} returned ${status}. ${text.slice(0, DETAIL_LENGTH_MAX)}`.trim();
  throw status === 401 ? new TokenRefusedError(message) : new Error(message);
}
