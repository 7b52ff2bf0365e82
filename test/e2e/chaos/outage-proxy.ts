import { connect, createServer, type Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { listen } from '../../../src/network/listen.js';

/** Stands between a job and its S3 server, and can make that seem to be down. */
export async function startOutageProxy(endpoint: string) {
  const { hostname, port } = new URL(endpoint);
  const sockets = new Set<Socket>();
  let mode: 'up' | 'refusing' | 'losing answers' = 'up';

  const server = createServer((client) => {
    if (mode === 'refusing') return void client.destroy();
    const upstream = connect({ host: hostname, port: Number(port) });
    client.pipe(upstream);
    upstream.on('data', (chunk) => (mode === 'up' ? client.write(chunk) : client.destroy()));
    for (const socket of [client, upstream]) {
      sockets.add(socket.setNoDelay(true));
      socket.on('error', () => {});
      socket.on('close', () => {
        sockets.delete(socket);
        client.destroySoon();
        upstream.destroy();
      });
    }
  });
  const proxyPort = await listen(server, { host: '127.0.0.1', port: 0 });
  const cutAll = () => sockets.forEach((socket) => socket.destroy());
  onTestFinished(() => {
    server.close();
    cutAll();
  });

  return {
    endpoint: `http://127.0.0.1:${proxyPort}`,
    async outage(kind: typeof mode, durationMs: number) {
      mode = kind;
      if (kind === 'refusing') cutAll();
      await delay(durationMs);
      mode = 'up';
    },
  };
}
