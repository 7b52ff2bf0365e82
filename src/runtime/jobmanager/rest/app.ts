import express, { type ErrorRequestHandler, type Express } from 'express';
import { Router } from 'express';
import { respondWithError } from '../../../network/http-server.js';
import { VIEW_ROUTES } from '../../../rest/job-view.js';
import { InputError } from '../../../support/errors.js';
import type { AppContext, RestContext } from './context.js';
import { dashboardRoutes } from './dashboard-routes.js';
import { flinkRoutes } from './flink/routes.js';
import { liveQueryRoutes } from './live-query-routes.js';

export function createApp(context: AppContext): Express {
  const { registry } = context;
  const app = express().disable('x-powered-by');
  app.get('/metrics', async (_request, response) => {
    response.type(registry.contentType).send(await registry.metrics());
  });
  app.use(dashboardRoutes());
  app.use(liveQueryRoutes(context));
  app.use(viewRoutes(context));
  const flink = flinkRoutes(context);
  app.use('/v1', flink);
  app.use(flink);
  app.use((request, response) => {
    response.status(404).json({ errors: [`Not found: ${request.method} ${request.path}`] });
  });
  app.use(onError);
  return app;
}

/** Express knows an error handler by its four parameters. */
const onError: ErrorRequestHandler = (error: unknown, _request, response, _next) =>
  respondWithError(response, error);

function viewRoutes({ jobManager }: RestContext): Router {
  return Router()
    .get(VIEW_ROUTES.view, (_request, response) => {
      jobManager.refresh();
      response.json(jobManager.view());
    })
    .get(VIEW_ROUTES.timeline, (request, response) => {
      const after = Number(request.query.after ?? 0);
      if (Number.isNaN(after)) throw new InputError('after: must be a time in milliseconds since 1970.');
      response.json(jobManager.timeline(after));
    })
    .get(VIEW_ROUTES.settings, (_request, response) => void response.json(jobManager.settings()));
}
