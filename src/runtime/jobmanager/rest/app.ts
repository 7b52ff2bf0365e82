import express, { type ErrorRequestHandler, type Express } from 'express';
import { Router, type RequestHandler } from 'express';
import { respondWithError } from '../../../network/http-server.js';
import { VIEW_ROUTES } from '../../../rest/job-view.js';
import { LIVE_QUERY_LIMITS, LIVE_QUERY_ROUTES } from '../../../rest/live-queries.js';
import { InputError } from '../../../support/errors.js';
import { parse, readJson } from '../../leader/request-body.js';
import { LiveQueries } from '../live-queries/live-queries.js';
import type { AppContext, RestContext } from './context.js';
import { dashboardRoutes } from './dashboard-routes.js';
import { flinkRoutes } from './flink/routes.js';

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

import * as z from 'zod';

const step = z.string("must be a step's uid");
const keyRequest = z.object({ step, key: z.string('must be text, such as "42" for the number 42') });
const COUNT_RULE = `must be a whole number from 1 to ${LIVE_QUERY_LIMITS.records}`;
const sampleRequest = z.object({
  step,
  count: z.int(COUNT_RULE).min(1, COUNT_RULE).max(LIVE_QUERY_LIMITS.records, COUNT_RULE).optional(),
});

function liveQueryRoutes({ jobManager, clock }: RestContext): Router {
  const queries = new LiveQueries(jobManager, clock);
  return Router()
    .post(
      LIVE_QUERY_ROUTES.key,
      respondingWith((body) => queries.key(parse(keyRequest, body))),
    )
    .post(
      LIVE_QUERY_ROUTES.sample,
      respondingWith((body) => queries.sample(parse(sampleRequest, body))),
    );
}

function respondingWith(query: (body: unknown) => Promise<object>): RequestHandler {
  return async (request, response) => {
    response.set('Cache-Control', 'no-store').json(await query(await readJson(request)));
  };
}
