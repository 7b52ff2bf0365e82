import { createServer, request as httpRequest } from 'node:http';
import type { AddressInfo } from 'node:net';
import { once } from 'node:events';
import { pipeline } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { onTestFinished } from 'vitest';

/** With `losing answers`, the server executes a request, but the client never receives the response. */
export type Outage = 'throttling' | 'refusing' | 'losing answers';

const SLOW_DOWN = '<Error><Code>SlowDown</Code><Message>Please reduce your request rate.</Message></Error>';

/** Starts a proxy between a job and its S3 server, which can make the server seem overloaded or down. */
export async function startOutageProxy(endpoint: string, host = '127.0.0.1') {
  let outage: Outage | undefined;

  const server = createServer((request, response) => {
    if (outage === 'throttling') {
      request.resume().on('end', () => response.writeHead(503).end(SLOW_DOWN));
      return;
    }
    const { method, url: path, headers } = request;
    const upstream = httpRequest(endpoint, { method, path, headers }, (answer) => {
      if (outage === 'losing answers') response.destroy();
      else response.writeHead(answer.statusCode!, answer.headers);
      pipeline(answer, response, () => {});
    });
    upstream.on('error', () => response.destroy());
    pipeline(request, upstream, () => {});
  });
  server.on('connection', (socket) => outage === 'refusing' && socket.destroy());
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => server.close().closeAllConnections());

  return {
    endpoint: `http://${host}:${(server.address() as AddressInfo).port}`,
    async outage(kind: Outage, durationMs: number) {
      outage = kind;
      if (kind === 'refusing') server.closeAllConnections();
      await delay(durationMs);
      outage = undefined;
    },
  };
}
