// The JobManager's REST server serves the controller's commands, the job's view, live queries, the dashboard,
// metrics and Flink's API.

import type { RequestListener, Server } from 'node:http';
import { createCommandServer } from '../../leader/command-server.js';
import type { RestContext } from './context.js';
import { UnreadResults } from './unread-results.js';

/**
 * The dashboard's files are public, since a browser has to load the page before the page can prompt for the
 * token.
 */
const DASHBOARD_FILE = /^\/(dashboard\/\w[\w.-]*)?$/;

/**
 * Express is loaded at the first request that needs it, so that it does not delay the commands that start the
 * job.
 */
export function createRestServer(context: RestContext): Server {
  const { jobManager } = context;
  const unread = new UnreadResults(context.clock);
  const closing = new AbortController();
  let app: Promise<RequestListener> | undefined;

  return createCommandServer(context, {
    isPublic: (path) => DASHBOARD_FILE.test(path),
    status() {
      jobManager.refresh();
      return unread.addTo(jobManager.status());
    },
    async other(request, response) {
      app ??= import('./app.js').then(({ createApp }) =>
        createApp({ ...context, unread, closed: closing.signal }),
      );
      (await app)(request, response);
    },
  }).on('close', () => closing.abort());
}
