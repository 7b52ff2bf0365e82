// The one port of a local run. It outlives any revision, and hands each request to the JobManager in charge.
import { createServer, request, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { pipeline } from 'node:stream';
import { JOB_ROUTES, type JobStatus } from '../../config/job-status.js';
import { sleep, systemClock } from '../../support/clock.js';
import { listen, type Address } from '../../support/listen.js';
import { LOOPBACK } from './processes.js';

const FAREWELL_MS_MAX = 3_000;

export interface Backend {
  /** Missing while no JobManager runs. */
  readonly restAddress: Address | undefined;
  /** What the one in charge said last. */
  readonly lastStatus: JobStatus | undefined;
}

export interface Gateway {
  readonly port: number;
  /** Whether anyone has asked for a savepoint here. */
  readonly savepointAsked: boolean;
  /** The backend is asked anew for each request. */
  forwardTo(backend: Backend): void;
  /** First lets those who gave an order read its result and hang up. */
  close(): Promise<void>;
}

export async function openGateway(port: number): Promise<Gateway> {
  let backend: Backend = { restAddress: undefined, lastStatus: undefined };
  let savepointAsked = false;
  const gaveOrders = new Set<Socket>();
  const server = createServer((incoming, outgoing) => {
    const { method, url, socket } = incoming;
    savepointAsked ||= url === JOB_ROUTES.savepoint;
    if (method === 'POST' && !gaveOrders.has(socket)) {
      gaveOrders.add(socket.once('close', () => gaveOrders.delete(socket)));
    }
    forward(backend, incoming, outgoing);
  });
  return {
    port: await listen(server, { host: LOOPBACK, port }),
    get savepointAsked() {
      return savepointAsked;
    },
    forwardTo(next) {
      backend = next;
    },
    async close() {
      const hangUps = [...gaveOrders].map((socket) => new Promise((done) => socket.once('close', done)));
      await Promise.race([Promise.all(hangUps), sleep(systemClock, FAREWELL_MS_MAX)]);
      server.close();
      server.closeAllConnections();
    },
  };
}

function forward(backend: Backend, incoming: IncomingMessage, outgoing: ServerResponse): void {
  const { method, url: path, headers } = incoming;
  const standIn = (): void => {
    const status = method === 'GET' && path === JOB_ROUTES.status ? backend.lastStatus : undefined;
    outgoing
      .writeHead(status ? 200 : 503, { 'Content-Type': 'application/json' })
      .end(JSON.stringify(status ?? { errors: ['No JobManager runs at the moment.'] }));
  };
  if (!backend.restAddress) return standIn();
  const call = request({ ...backend.restAddress, method, path, headers, agent: false }, (answer) => {
    outgoing.writeHead(answer.statusCode ?? 502, answer.headers);
    // On an error both ends are destroyed, which is all there is to do.
    pipeline(answer, outgoing, () => {});
  });
  call.on('error', () => (outgoing.headersSent ? outgoing.destroy() : standIn()));
  outgoing.on('close', () => call.destroy());
  incoming.pipe(call);
}
