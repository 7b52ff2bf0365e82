import type { IncomingMessage } from 'node:http';
import * as z from 'zod';
import { JOB_ROUTES } from '../../../rest/job-status.js';
import { policySchema } from '../../../config/policy-schema.js';
import { bodyOf } from '../../../network/http-server.js';
import { InputError } from '../../../support/errors.js';
import type { SteeringContext } from './context.js';

const ticket = z.int().nonnegative();
const triggerId = z
  .string()
  .regex(/^[\w.-]{1,128}$/, 'must be 1 to 128 letters, digits, dashes, dots and underscores');

const activation = z.object({
  ticket,
  unlessStable: z.string().optional(),
  tidyOnly: z.boolean().optional(),
});
const savepoint = z.object({ triggerId });
const stop = z.object({
  triggerId,
  how: z.enum(['savepoint', 'drain', 'halt']),
  cancel: z.boolean().optional(),
  ticket: ticket.optional(),
  keep: z.string().optional(),
});

type Command = (context: SteeringContext, body: unknown) => void;

export const COMMANDS: ReadonlyMap<string, Command> = new Map<string, Command>([
  [JOB_ROUTES.activate, activate],
  [JOB_ROUTES.savepoint, ({ jobManager }, body) => jobManager.savepoint(parse(savepoint, body))],
  [JOB_ROUTES.stop, ({ jobManager }, body) => jobManager.stop(parse(stop, body))],
  [JOB_ROUTES.policy, ({ jobManager }, body) => jobManager.setPolicy(parse(policySchema, body))],
]);

/** With an election, the Lease says who is activated, so the request only makes the candidate read it. */
function activate({ jobManager, election }: SteeringContext, body: unknown): void {
  const asked = parse(activation, body);
  if (election) election.lookNow();
  else jobManager.activate(asked);
}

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
