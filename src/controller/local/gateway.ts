// The one port of a local run. It outlives any revision, and hands each request to the JobManager in charge.
import { createServer, request, type IncomingMessage, type ServerResponse } from 'node:http';
import { pipeline } from 'node:stream';
import { listen, type Address } from '../../support/listen.js';
import { LOOPBACK } from './processes.js';

export interface Gateway {
  readonly port: number;
  /** `target` is asked anew for each request. */
  forwardTo(target: () => Address | undefined): void;
  close(): void;
}

export async function openGateway(port: number): Promise<Gateway> {
  let target = (): Address | undefined => undefined;
  const server = createServer((incoming, outgoing) => forward(target(), incoming, outgoing));
  return {
    port: await listen(server, { host: LOOPBACK, port }),
    forwardTo(next) {
      target = next;
    },
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}

function forward(target: Address | undefined, incoming: IncomingMessage, outgoing: ServerResponse): void {
  if (!target) return unavailable(outgoing);
  const { method, url: path, headers } = incoming;
  const call = request({ ...target, method, path, headers, agent: false }, (answer) => {
    outgoing.writeHead(answer.statusCode ?? 502, answer.headers);
    // On an error both ends are destroyed, which is all there is to do.
    pipeline(answer, outgoing, () => {});
  });
  call.on('error', () => (outgoing.headersSent ? outgoing.destroy() : unavailable(outgoing)));
  outgoing.on('close', () => call.destroy());
  incoming.pipe(call);
}

function unavailable(outgoing: ServerResponse): void {
  outgoing
    .writeHead(503, { 'Content-Type': 'application/json', 'Retry-After': '1' })
    .end(JSON.stringify({ errors: ['The JobManager is starting or stopping.'] }));
}
