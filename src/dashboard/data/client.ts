import { TOKEN_HEADER } from '../../rest/job-status.js';

const READ_MS_MAX = 5_000;
/** A sample waits some seconds for its records. */
const POST_MS_MAX = 30_000;

/** The server responded with an error status, or with a body that is not JSON. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function get<Result>(route: string, token?: string): Promise<Result> {
  const headers = token === undefined ? undefined : { [TOKEN_HEADER]: token };
  return call(route, { headers, signal: AbortSignal.timeout(READ_MS_MAX) });
}

/**
 * Sends the token in a header of its own, since a proxy may drop `Authorization` or need it for its own
 * login.
 */
export function post<Result>(route: string, body: object, token: string): Promise<Result> {
  return call(route, {
    method: 'POST',
    headers: { 'content-type': 'application/json', [TOKEN_HEADER]: token },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(POST_MS_MAX),
  });
}

async function call<Result>(route: string, init: RequestInit): Promise<Result> {
  // The URL is relative to the page, which a proxy may serve under a prefix.
  const response = await fetch(`.${route}`, { ...init, cache: 'no-store' }).catch(() => {
    throw new Error('The JobManager does not respond.');
  });
  const body: unknown = await response.json().catch(() => undefined);
  if (response.ok && body !== undefined) return body as Result;
  const { errors } = (body ?? {}) as { errors?: unknown };
  const reason = Array.isArray(errors) && errors.join(' ');
  throw new HttpError(response.status, reason || `The response (${response.status}) is not a JobManager's.`);
}
