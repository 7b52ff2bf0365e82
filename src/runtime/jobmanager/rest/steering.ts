// The server of the routes in config/job-status.ts, with the way to the leader.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { JOB_ROUTES, type JobStatus } from '../../../rest/job-status.js';
import { createGuardedServer } from '../../../network/guarded-server.js';
import { respondWithJson, pathOf } from '../../../network/http-server.js';
import { COMMANDS, readJson } from './commands.js';
import type { SteeringContext } from './context.js';
import { forwardToLeader } from './forward.js';

export interface OwnRoutes {
  status(): JobStatus;
  /** Takes every other request that is allowed. */
  other(request: IncomingMessage, response: ServerResponse): void | Promise<void>;
  /** Whether anyone may read this path, even where reads need the token. */
  readonly isPublic?: (path: string) => boolean;
}

export function createSteeringServer(context: SteeringContext, own: OwnRoutes): Server {
  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const path = pathOf(request);
    if (await forwardToLeader(context, path, request, response)) return;

    if (request.method === 'GET' && path === JOB_ROUTES.status)
      return respondWithJson(response, 200, own.status());
    const command = request.method === 'POST' ? COMMANDS.get(path) : undefined;
    if (!command) return own.other(request, response);
    command(context, await readJson(request));
    respondWithJson(response, 202, {});
  }

  return createGuardedServer(context, serve, own.isPublic);
}
