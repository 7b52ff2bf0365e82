import { TOKEN_HEADER } from '../../rest/job-status.js';

const READ_MS_MAX = 5_000;
/** A sample waits some seconds for its records. */
const POST_MS_MAX = 30_000;

/** The server responded with an error status, or with a body that is not JSON. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function get<Answer>(route: string, token?: string): Promise<Answer> {
  const headers = token === undefined ? undefined : { [TOKEN_HEADER]: token };
  return call(route, { headers, signal: AbortSignal.timeout(READ_MS_MAX) });
}

/**
 * Sends the token in a header of its own, since a proxy may drop `Authorization` or need it for its own
 * login.
 */
export function post<Answer>(route: string, body: object, token: string): Promise<Answer> {
  return call(route, {
    method: 'POST',
    headers: { 'content-type': 'application/json', [TOKEN_HEADER]: token },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(POST_MS_MAX),
  });
}

async function call<Answer>(route: string, init: RequestInit): Promise<Answer> {
  // The URL is relative to the page, which a proxy may serve under a prefix.
  const response = await fetch(`.${route}`, { ...init, cache: 'no-store' }).catch(() => {
    throw new Error('The JobManager does not answer.');
  });
  const body: unknown = await response.json().catch(() => undefined);
  if (response.ok && body !== undefined) return body as Answer;
  const { errors } = (body ?? {}) as { errors?: unknown };
  const reason = Array.isArray(errors) && errors.join(' ');
  throw new Refusal(response.status, reason || `The answer (${response.status}) is not a JobManager's.`);
}
