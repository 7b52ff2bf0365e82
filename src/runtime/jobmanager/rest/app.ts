import express, { type ErrorRequestHandler, type Express } from 'express';
import { respondWithError } from '../../../network/http-server.js';
import type { AppContext } from './context.js';
import { dashboardRoutes } from './dashboard-routes.js';
import { flinkRoutes } from './flink/routes.js';
import { viewRoutes } from './view-routes.js';
import { probeRoutes } from './probe-routes.js';

export function createApp(context: AppContext): Express {
  const { registry } = context;
  const app = express().disable('x-powered-by');
  app.get('/metrics', async (_request, response) => {
    response.type(registry.contentType).send(await registry.metrics());
  });
  app.use(dashboardRoutes());
  app.use(probeRoutes(context));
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
