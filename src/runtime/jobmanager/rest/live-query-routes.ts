import { Router, type RequestHandler } from 'express';
import * as z from 'zod';
import { LIVE_QUERY_LIMITS, LIVE_QUERY_ROUTES } from '../../../rest/live-queries.js';
import { parse, readJson } from '../../leader/request-body.js';
import { LiveQueries } from '../live-queries/live-queries.js';
import type { RestContext } from './context.js';

const step = z.string("must be a step's uid");
const keyRequest = z.object({ step, key: z.string('must be text, such as "42" for the number 42') });
const COUNT_RULE = `must be a whole number from 1 to ${LIVE_QUERY_LIMITS.records}`;
const sampleRequest = z.object({
  step,
  count: z.int(COUNT_RULE).min(1, COUNT_RULE).max(LIVE_QUERY_LIMITS.records, COUNT_RULE).optional(),
});

export function liveQueryRoutes({ jobManager, clock }: RestContext): Router {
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
