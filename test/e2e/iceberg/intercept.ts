import { serve, type Call, type Reply } from '../../connectors/iceberg/helpers.js';
import type { Lake } from '../support/iceberg.js';

type Intercept = (send: (body?: unknown) => Promise<Reply>, body: string) => Promise<Reply>;

/** Returns the real catalog, except that its first commits go through `intercept`. */
export async function catalogWith(lake: Lake, intercept: Intercept, count = 1) {
  async function forward({ method, url, body }: Call): Promise<Reply> {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(lake.uri + url, { method, headers, body: body || undefined });
    return [response.status, await response.text()];
  }
  let commits = 0;
  const { uri } = await serve((call) =>
    call.method === 'POST' && commits++ < count
      ? intercept((body) => forward(typeof body === 'string' ? { ...call, body } : call), call.body)
      : forward(call),
  );
  return { uri };
}
