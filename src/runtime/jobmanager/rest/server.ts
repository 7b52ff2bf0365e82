import { createServer, type RequestListener, type Server, type ServerResponse } from 'node:http';
import { JOB_ROUTES } from '../../../config/job-status.js';
import { messageOf } from '../../../support/errors.js';
import type { RestContext } from './context.js';

/** The first record waits for the lifecycle's two routes, so they do not wait for express to load. */
export function createRestServer(context: RestContext): Server {
  const { jobManager } = context;
  let app: Promise<RequestListener> | undefined;
  return createServer((request, response) => {
    const route = `${request.method} ${request.url?.split('?')[0]}`;
    if (route === `GET ${JOB_ROUTES.status}`) return answer(response, 200, jobManager.status());
    if (route === `POST ${JOB_ROUTES.activate}`) {
      jobManager.activate();
      return answer(response, 202, {});
    }
    app ??= import('./app.js').then(({ createApp }) => createApp(context));
    app
      .then((handle) => handle(request, response))
      .catch((error: unknown) => answer(response, 500, { errors: [messageOf(error)] }));
  });
}

function answer(response: ServerResponse, status: number, body: object): void {
  response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify(body));
}
