// Reads and validates the JSON body of a request. Every function here throws an InputError for an invalid
// one.
import type { IncomingMessage } from 'node:http';
import type * as z from 'zod';
import { bodyOf } from '../../network/http-server.js';
import { InputError } from '../../support/errors.js';

export async function readJson(request: IncomingMessage): Promise<unknown> {
  // A web page can send any other content type to a local port without a CORS preflight.
  if (!/^application\/json\b/i.test(request.headers['content-type'] ?? '')) {
    throw new InputError('Send JSON, with the header Content-Type: application/json.');
  }
  return parseJson(await readText(request));
}

/** Reads a body as Flink does: with any content type, and an empty body as an empty object. */
export async function readOptionalJson(request: IncomingMessage): Promise<unknown> {
  return parseJson((await readText(request)).trim() || '{}');
}

async function readText(request: IncomingMessage): Promise<string> {
  return (await bodyOf(request)).toString();
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new InputError('The request is not JSON.');
  }
}

export function parse<T>(schema: z.ZodType<T>, body: unknown): T {
  const result = schema.safeParse(body);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new InputError(`${issue?.path.join('.') || 'The request'}: ${issue?.message}`);
}
