// The gateway is the one port of a local run. It outlives every revision, and forwards each request to the
// active JobManager.
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { JOB_ROUTES, type JobStatus } from '../../rest/job-status.js';
import type { Address } from '../../network/address.js';
import { isTrustedProgram, namesThisMachine } from '../../network/callers.js';
import { respondWithJson, createLimitedServer, refuse } from '../../network/http-server.js';
import { listen } from '../../network/listen.js';
import { relay } from '../../network/relay.js';
import { TokenCheck } from '../../network/token-proof.js';
import { sleep, systemClock } from '../../support/clock.js';
import { jobToken, randomToken } from '../../support/token.js';
import { LOOPBACK } from './processes.js';

const DRAIN_MS_MAX = 3_000;
/** This pattern matches Flink's route for a savepoint. */
const FLINK_SAVEPOINTS = /\/jobs\/\w+\/savepoints\/?(\?|$)/;

export interface Backend {
  /** The address is undefined while no JobManager runs. */
  readonly restAddress: Address | undefined;
  /** This is the last status of the active JobManager. */
  readonly lastStatus: JobStatus | undefined;
  /** This is true if `http.anonymousReads` is off. */
  readonly readsNeedToken?: boolean;
}

export interface Gateway {
  readonly port: number;
  /**
   * The token is for the dashboard. It is printed, so it is not the job's own, which may have come from a
   * cluster.
   */
  readonly token: string;
  /** This is true once any client has requested a savepoint through the gateway. */
  readonly savepointRequested: boolean;
  /** The backend's address is read again for each request. */
  forwardTo(backend: Backend): void;
  /**
   * Closes the port, after the clients that sent a command have had time to read its result and disconnect.
   */
  close(): Promise<void>;
}

export async function openGateway(port: number): Promise<Gateway> {
  let backend: Backend = { restAddress: undefined, lastStatus: undefined };
  let savepointRequested = false;
  const token = randomToken();
  const tokenCheck = new TokenCheck(token);
  const commandSockets = new Set<Socket>();
  const server = createLimitedServer(async (incoming, outgoing) => {
    const forbidden = whyForbidden(incoming.headers);
    if (forbidden) return refuse(outgoing, 403, forbidden);
    const { method, url = '', socket } = incoming;
    savepointRequested ||= url === JOB_ROUTES.savepoint || FLINK_SAVEPOINTS.test(url);
    if (method === 'POST' && !commandSockets.has(socket)) {
      commandSockets.add(socket.once('close', () => commandSockets.delete(socket)));
    }
    const isTrusted = isTrustedProgram(incoming) || (await tokenCheck.isProvedBy(incoming));
    await forward(backend, incoming, outgoing, isTrusted);
  });
  return {
    port: await listen(server, { host: LOOPBACK, port }),
    token,
    get savepointRequested() {
      return savepointRequested;
    },
    forwardTo(next) {
      backend = next;
    },
    async close() {
      const disconnects = [...commandSockets].map(
        (socket) => new Promise((done) => socket.once('close', done)),
      );
      await Promise.race([Promise.all(disconnects), sleep(systemClock, DRAIN_MS_MAX)]);
      server.close();
      server.closeAllConnections();
    },
  };
}

/** Returns why a request is forbidden, if it is. Another site's page may not even read. */
function whyForbidden(headers: IncomingHttpHeaders): string | undefined {
  const { host, origin } = headers;
  if (!namesThisMachine(headers))
    return `A local run accepts requests only as localhost or ${LOOPBACK}. Use one of these.`;
  if (origin === undefined || origin === `http://${host}`) return undefined;
  return 'A local run rejects requests from web pages of another origin.';
}

async function forward(
  backend: Backend,
  incoming: IncomingMessage,
  outgoing: ServerResponse,
  isTrusted: boolean,
): Promise<void> {
  const respondWithoutBackend = (): void => {
    const { lastStatus, readsNeedToken } = backend;
    const requestsStatus = incoming.method === 'GET' && incoming.url === JOB_ROUTES.status;
    if (requestsStatus && lastStatus && (isTrusted || !readsNeedToken))
      respondWithJson(outgoing, 200, lastStatus);
    else refuse(outgoing, 503, 'No JobManager runs at the moment.');
  };
  if (!backend.restAddress) return respondWithoutBackend();
  // The JobManager sees every call come from loopback, unless it is told of this hop.
  const caller = isTrusted
    ? { proof: { token: jobToken() } }
    : { proof: 'keep' as const, headers: { via: '1.1 streamjob' } };
  await relay(incoming, outgoing, { to: backend.restAddress, ...caller, onFailure: respondWithoutBackend });
}
