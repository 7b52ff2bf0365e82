// The server of the routes in config/job-status.ts, with the token's check and the way to the leader.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { JOB_ROUTES, type JobStatus } from '../../../config/job-status.js';
import { answerJson, createLimitedServer, refuse, REQUEST_LIMITS } from '../../../network/http-server.js';
import { COMMANDS, readJson, TooLongError } from './commands.js';
import type { SteeringContext } from './context.js';
import { forwardToLeader } from './forward.js';
import { isAllowed } from './guard.js';
import { answerError } from './refusal.js';

const NEEDS_TOKEN = "This call needs the job's token, in the header Authorization: Bearer <token>.";

export interface OwnRoutes {
  status(): JobStatus;
  /** Takes every other request that is allowed. */
  other(request: IncomingMessage, response: ServerResponse): void | Promise<void>;
}

export function createSteeringServer(context: SteeringContext, own: OwnRoutes): Server {
  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const path = request.url?.split('?')[0] ?? '';
    if (!isAllowed(request, context.token)) {
      response.setHeader('WWW-Authenticate', 'Bearer').setHeader('Connection', 'close');
      return refuse(response, 401, NEEDS_TOKEN);
    }
    if (Number(request.headers['content-length']) > REQUEST_LIMITS.bodyBytes) throw new TooLongError();
    if (forwardToLeader(context, path, request, response)) return;

    if (request.method === 'GET' && path === JOB_ROUTES.status)
      return answerJson(response, 200, own.status());
    const command = request.method === 'POST' ? COMMANDS.get(path) : undefined;
    if (!command) return own.other(request, response);
    command(context, await readJson(request));
    answerJson(response, 202, {});
  }

  return createLimitedServer((request, response) => {
    serve(request, response).catch((error: unknown) => answerError(response, error));
  });
}
