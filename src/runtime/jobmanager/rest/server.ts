import { createServer, type RequestListener, type Server, type ServerResponse } from 'node:http';
import { JOB_ROUTES } from '../../../config/job-status.js';
import { InputError, messageOf } from '../../../support/errors.js';
import { COMMANDS, readJson } from './commands.js';
import type { RestContext } from './context.js';

/** The first record waits for the lifecycle's routes, so they do not wait for express to load. */
export function createRestServer(context: RestContext): Server {
  const { jobManager } = context;
  let app: Promise<RequestListener> | undefined;
  return createServer((request, response) => {
    const path = request.url?.split('?')[0] ?? '';
    const answerError = (error: unknown): void =>
      answer(response, error instanceof InputError ? 400 : 500, { errors: [messageOf(error)] });

    if (request.method === 'GET' && path === JOB_ROUTES.status) {
      jobManager.refresh();
      return answer(response, 200, jobManager.status());
    }
    const command = request.method === 'POST' ? COMMANDS.get(path) : undefined;
    if (command) {
      return void readJson(request)
        .then((body) => command(jobManager, body))
        .then(() => answer(response, 202, {}), answerError);
    }
    app ??= import('./app.js').then(({ createApp }) => createApp(context));
    app.then((handle) => handle(request, response)).catch(answerError);
  });
}

function answer(response: ServerResponse, status: number, body: object): void {
  response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify(body));
}
