import { createServer } from 'node:http';
import type { Registry } from 'prom-client';
import type { Address } from './address.js';
import { listen } from './listen.js';

/** Serves `/metrics` for Prometheus and `/healthz` for probes. Gives a function that stops it. */
export async function serveMetrics(registry: Registry, address: Address): Promise<() => void> {
  const server = createServer((request, response) => {
    if (request.url === '/healthz') {
      response.end('ok\n');
    } else if (request.url?.split('?')[0] === '/metrics') {
      registry.metrics().then(
        (text) => response.setHeader('Content-Type', registry.contentType).end(text),
        () => response.writeHead(500).end(),
      );
    } else {
      response.writeHead(404).end();
    }
  });
  await listen(server, address);
  return () => {
    server.close();
    server.closeAllConnections();
  };
}
