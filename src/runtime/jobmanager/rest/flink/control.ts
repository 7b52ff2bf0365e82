// Serves Flink's routes for canceling and rescaling.
import { Router } from 'express';
import { HttpError } from '../../../../network/http-server.js';
import { hasEnded } from '../../../../rest/job-status.js';
import { InputError } from '../../../../support/errors.js';
import type { RestContext } from '../context.js';
import { listIn } from './reads.js';

export function controlRoutes(context: RestContext): Router {
  return Router()
    .patch('/', (request, response) => {
      const mode = listIn(request, 'mode')?.join().toLowerCase() ?? 'cancel';
      if (mode === 'stop')
        throw new HttpError(308, 'mode: stop is no longer a mode. POST to /jobs/:id/stop.');
      if (mode !== 'cancel') throw new InputError(`mode: must be cancel, not ${mode}.`);
      cancel(context);
      response.status(202).json({});
    })
    .put('/resource-requirements', () => {
      throw new InputError(
        `The spec sets the parallelism. Use \`kubectl scale streamjob ${context.launch.name} --replicas N\`, ` +
          'or --parallelism for a local run.',
      );
    });
}

/** Rejects a request to a standby with 503, which Flink's client retries. */
export function requireLeading({ jobManager }: RestContext): void {
  if (jobManager.progress.state !== 'standby') return;
  throw new HttpError(503, 'The leading JobManager is changing. Retry the request.');
}

function cancel(context: RestContext): void {
  const { jobManager } = context;
  const { state } = jobManager.progress;
  if (state === 'canceled') return;
  if (hasEnded(state)) throw new HttpError(409, `The job cannot be canceled: its state is ${state}.`);
  requireLeading(context);
  // The trigger id is the same throughout an epoch, so a repeated call adds no request.
  jobManager.stop({ triggerId: `flink-cancel-${jobManager.logState?.epoch}`, how: 'halt', cancel: true });
}
