// A separate port for the metrics of a local run, for a Prometheus that is set up to scrape Flink's port.
import { LOOPBACK } from '../../controller/local/processes.js';
import { createLimitedServer, refuse } from '../../network/http-server.js';
import { listen } from '../../network/listen.js';
import { relay } from '../../network/relay.js';

/** Returns a function that closes the port. */
export async function openMetricsPort(port: number, gatewayPort: number): Promise<() => void> {
  const server = createLimitedServer((incoming, outgoing) => {
    const isScrape = incoming.method === 'GET' && /^\/(metrics\/?)?(\?|$)/.test(incoming.url ?? '');
    if (!isScrape) return refuse(outgoing, 404, 'This port serves only /metrics.');
    incoming.url = '/metrics';
    return relay(incoming, outgoing, {
      to: { host: LOOPBACK, port: gatewayPort },
      proof: 'keep',
      onFailure: () => refuse(outgoing, 503, 'The run is ending.'),
    });
  });
  await listen(server, { host: LOOPBACK, port });
  return () => {
    server.close();
    server.closeAllConnections();
  };
}
