import type { RequestListener, Server } from 'node:http';
import type { RestContext } from './context.js';
import { createSteeringServer } from './steering.js';
import { UnreadResults } from './unread-results.js';

/** A browser has to load the page before the page can ask for the token. */
const DASHBOARD_FILE = /^\/(dashboard\/\w[\w.-]*)?$/;

/** The first record waits for the lifecycle's routes, so they do not wait for express to load. */
export function createRestServer(context: RestContext): Server {
  const { jobManager } = context;
  const unread = new UnreadResults(context.clock);
  const closing = new AbortController();
  let app: Promise<RequestListener> | undefined;

  return createSteeringServer(context, {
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
