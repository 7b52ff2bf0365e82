import { Router } from 'express';
import { VIEW_ROUTES } from '../../../rest/job-view.js';
import { InputError } from '../../../support/errors.js';
import type { RestContext } from './context.js';

export function viewRoutes({ jobManager }: RestContext): Router {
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
