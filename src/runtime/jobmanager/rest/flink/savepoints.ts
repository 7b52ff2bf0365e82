// Serves Flink's routes for a savepoint and for a stop with a savepoint. The two share their trigger ids.
import { Router, type RequestHandler } from 'express';
import * as z from 'zod';
import { parse, readOptionalJson } from '../../../leader/request-body.js';
import type { AppContext } from '../context.js';
import { requireLeading } from './control.js';
import { Operations, statusOf, triggerIdField, type Operation } from './operations.js';
import { checkTarget } from './savepoint-target.js';
import { loggedOperation, takeSavepoint, type FlinkSavepointRequest } from './take-savepoint.js';
import { failureCause } from './throwable.js';

const common = {
  triggerId: triggerIdField,
  // There is one format. Like CANONICAL it restores on either backend, and like NATIVE it is quick to take.
  formatType: z.enum(['CANONICAL', 'NATIVE']).nullish(),
};

/**
 * Flink spells the field differently on its two routes, so the wrong spelling is rejected rather than
 * ignored.
 */
function misspelt(name: string): z.ZodOptional<z.ZodNull> {
  return z.null(`is called ${name} on this route`).optional();
}

const savepointRequest = z
  .object({
    ...common,
    'target-directory': z.string().nullish(),
    targetDirectory: misspelt('target-directory'),
    'cancel-job': z.boolean().nullish(),
  })
  .transform((body): FlinkSavepointRequest => ({
    triggerId: body.triggerId,
    target: body['target-directory'] ?? undefined,
    stop: body['cancel-job'] ? { how: 'savepoint', cancel: true } : undefined,
  }));

const stopRequest = z
  .object({
    ...common,
    targetDirectory: z.string().nullish(),
    'target-directory': misspelt('targetDirectory'),
    drain: z.boolean().nullish(),
  })
  .transform((body): FlinkSavepointRequest => ({
    triggerId: body.triggerId,
    target: body.targetDirectory ?? undefined,
    stop: { how: body.drain ? 'drain' : 'savepoint' },
  }));

export function savepointRoutes(context: AppContext): Router {
  const { unread } = context;
  const operations = new Operations<string>();
  const find = (triggerId: string): Operation<string> | undefined =>
    operations.get(triggerId) ?? loggedOperation(context, triggerId);

  async function start(savepoint: FlinkSavepointRequest): Promise<void> {
    requireLeading(context);
    const target =
      savepoint.target === undefined ? undefined : await checkTarget(context.launch, savepoint.target);
    operations.start(savepoint.triggerId, () => {
      const work = takeSavepoint(context, { ...savepoint, target });
      unread.expect(savepoint.triggerId, work);
      return work;
    });
  }

  const taking =
    (schema: z.ZodType<FlinkSavepointRequest>): RequestHandler =>
    async (request, response) => {
      const savepoint = parse(schema, await readOptionalJson(request));
      if (!find(savepoint.triggerId)) await start(savepoint);
      response.status(202).json({ 'request-id': savepoint.triggerId });
    };

  return Router()
    .post('/savepoints', taking(savepointRequest))
    .post('/stop', taking(stopRequest))
    .get('/savepoints/:trigger', ({ params }, response) => {
      const triggerId = params.trigger.toLowerCase();
      const operation = find(triggerId);
      const status = statusOf(operation, {
        result: (location) => ({ location }),
        failure: (failure) => ({ 'failure-cause': failureCause(failure) }),
      });
      if (operation?.state !== 'pending') unread.markRead(triggerId);
      response.json(status);
    });
}
