import { Router } from 'express';
import * as z from 'zod';
import { InputError } from '../../../../support/errors.js';
import { parse, readOptionalJson } from '../../../leader/request-body.js';
import type { RestContext } from '../context.js';
import { Operations, statusOf, triggerIdField } from './operations.js';
import { failureCause } from './throwable.js';

const checkpointRequest = z.object({
  checkpointType: z.enum(['CONFIGURED', 'DEFAULT', 'FULL'], 'must be CONFIGURED or FULL').nullish(),
  triggerId: triggerIdField,
});

export function triggeredCheckpointRoutes(context: RestContext): Router {
  const operations = new Operations<number>();
  return Router()
    .post('/checkpoints', async (request, response) => {
      const { checkpointType, triggerId } = parse(checkpointRequest, await readOptionalJson(request));
      const isIncremental = context.jobManager.launch.settings.stateBackend.type === 'rocksdb';
      if (checkpointType === 'FULL' && isIncremental && !operations.get(triggerId)) {
        throw new InputError('checkpointType: on rocksdb no checkpoint is FULL. A savepoint is a full copy.');
      }
      operations.start(triggerId, () => takeCheckpoint(context));
      response.status(202).json({ 'request-id': triggerId });
    })
    .get('/checkpoints/:trigger', ({ params }, response) => {
      const status = statusOf(operations.get(params.trigger.toLowerCase()), {
        result: (checkpointId) => ({ checkpointId }),
        failure: (failure) => ({ failureCause: failureCause(failure) }),
      });
      response.json(status);
    });
}

/** Returns the id of a checkpoint that began after the call. */
async function takeCheckpoint({ jobManager }: RestContext): Promise<number> {
  const idBefore = jobManager.view().checkpoints.history[0]?.id ?? 0;
  await jobManager.checkpointNow();
  const since = jobManager.view().checkpoints.history.filter(({ id }) => id > idBefore);
  const completed = since.findLast(({ status }) => status === 'completed');
  if (completed) return completed.id;
  const reason =
    since.findLast(({ failure }) => failure)?.failure?.message ??
    'Not all tasks run, or a new revision still waits for its first records.';
  throw new Error(`The checkpoint failed. ${reason}`);
}
