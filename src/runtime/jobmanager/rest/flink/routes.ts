// This folder serves Flink's REST API for the one job that this JobManager has, so that Flink's tools work
// with it. Field names and status codes must stay Flink's.
import { Router } from 'express';
import { HttpError } from '../../../../network/http-server.js';
import type { AppContext } from '../context.js';
import { checkpointRoutes } from './checkpoints.js';
import { clusterRoutes } from './cluster.js';
import { controlRoutes } from './control.js';
import { exceptionRoutes } from './exceptions.js';
import { jobListRoutes, jobRoutes } from './jobs.js';
import { savepointRoutes } from './savepoints.js';
import { jobIdOf } from './states.js';
import { triggeredCheckpointRoutes } from './triggered-checkpoints.js';
import { vertexRoutes } from './vertices.js';

export function flinkRoutes(context: AppContext): Router {
  return Router()
    .use(clusterRoutes(context), jobListRoutes(context))
    .post('/savepoint-disposal', () => {
      throw new HttpError(
        400,
        'StreamJob deletes no path that a caller names. No job needs a savepoint to recover, ' +
          'so delete its folder yourself, or set savepoints.retain.',
      );
    })
    .use(
      '/jobs/:id',
      (request, _response, next) => {
        const id = String(request.params.id);
        next(id === jobIdOf(context) ? undefined : new HttpError(404, `Job ${id} not found`));
      },
      jobRoutes(context),
      exceptionRoutes(context),
      vertexRoutes(context),
      checkpointRoutes(context),
      triggeredCheckpointRoutes(context),
      savepointRoutes(context),
      controlRoutes(context),
    );
}
