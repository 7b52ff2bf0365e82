import type { Registry } from 'prom-client';
import type { Address } from './address.js';
import { createGuardedServer, type HttpAccess } from './guarded-server.js';
import { pathOf } from './http-server.js';
import { listen } from './listen.js';

/** Serves `/metrics` for Prometheus and `/healthz` for probes. Returns a function that stops the server. */
export async function serveMetrics(
  registry: Registry,
  address: Address,
  access: HttpAccess = {},
): Promise<() => void> {
  const server = createGuardedServer(access, async (request, response) => {
    if (pathOf(request) !== '/metrics') return void response.writeHead(404).end();
    const text = await registry.metrics();
    response.setHeader('Content-Type', registry.contentType).end(text);
  });
  await listen(server, address);
  return () => server.close().closeAllConnections();
}
