import { Router, type RequestHandler } from 'express';
import * as z from 'zod';
import { LIVE_QUERY_LIMITS, LIVE_QUERY_ROUTES } from '../../../rest/live-queries.js';
import { LiveQueries } from '../live-queries/live-queries.js';
import { parse, readJson } from '../../leader/request-body.js';
import type { RestContext } from './context.js';

const step = z.string("must be a step's uid");
const keyQuestion = z.object({ step, key: z.string('must be text, such as "42" for the number 42') });
const COUNT_RULE = `must be a whole number from 1 to ${LIVE_QUERY_LIMITS.records}`;
const sampleQuestion = z.object({
  step,
  count: z.int(COUNT_RULE).min(1, COUNT_RULE).max(LIVE_QUERY_LIMITS.records, COUNT_RULE).optional(),
});

export function probeRoutes({ jobManager, clock }: RestContext): Router {
  const probes = new LiveQueries(jobManager, clock);
  return Router()
    .post(
      LIVE_QUERY_ROUTES.key,
      answering((body) => probes.key(parse(keyQuestion, body))),
    )
    .post(
      LIVE_QUERY_ROUTES.sample,
      answering((body) => probes.sample(parse(sampleQuestion, body))),
    );
}

function answering(probe: (body: unknown) => Promise<object>): RequestHandler {
  return async (request, response) => {
    response.set('Cache-Control', 'no-store').json(await probe(await readJson(request)));
  };
}
