// Serves the status and the commands of rest/job-status.ts, for either engine. A standby forwards requests to
// the leader. Unknown fields in a command are ignored, so that a newer controller can add some.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import * as z from 'zod';
import { policySchema } from '../../config/policy-schema.js';
import { createGuardedServer } from '../../network/guarded-server.js';
import { respondWithJson, pathOf } from '../../network/http-server.js';
import { JOB_ROUTES, type JobStatus } from '../../rest/job-status.js';
import { forwardToLeader, type ForwardContext } from './forward.js';
import type { JobLeader } from './leader.js';
import { parse, readJson } from './request-body.js';

export interface CommandContext extends ForwardContext {
  readonly jobManager: Pick<JobLeader, 'activate' | 'savepoint' | 'stop' | 'setPolicy'>;
}

export interface EngineRoutes {
  status(): JobStatus;
  /** Serves every other authorized request. */
  other(request: IncomingMessage, response: ServerResponse): void | Promise<void>;
  /** Whether anyone may read this path, even where reads need the token. */
  readonly isPublic?: (path: string) => boolean;
}

export function createCommandServer(context: CommandContext, routes: EngineRoutes): Server {
  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const path = pathOf(request);
    if (await forwardToLeader(context, path, request, response)) return;

    if (request.method === 'GET' && path === JOB_ROUTES.status)
      return respondWithJson(response, 200, routes.status());
    const command = request.method === 'POST' ? COMMANDS.get(path) : undefined;
    if (!command) return routes.other(request, response);
    command(context, await readJson(request));
    respondWithJson(response, 202, {});
  }

  return createGuardedServer(context, serve, routes.isPublic);
}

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

type Command = (context: CommandContext, body: unknown) => void;

const COMMANDS: ReadonlyMap<string, Command> = new Map<string, Command>([
  [JOB_ROUTES.activate, activate],
  [JOB_ROUTES.savepoint, ({ jobManager }, body) => jobManager.savepoint(parse(savepoint, body))],
  [JOB_ROUTES.stop, ({ jobManager }, body) => jobManager.stop(parse(stop, body))],
  [JOB_ROUTES.policy, ({ jobManager }, body) => jobManager.setPolicy(parse(policySchema, body))],
]);

/** With an election, the Lease says who is activated, so the request only makes the candidate read it. */
function activate({ jobManager, election }: CommandContext, body: unknown): void {
  const request = parse(activation, body);
  if (election) election.pollNow();
  else jobManager.activate(request);
}
