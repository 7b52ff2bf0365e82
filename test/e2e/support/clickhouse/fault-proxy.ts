import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** A fault of undefined lets the insert through. */
export type Fault = 'lose the answer' | { status: number; body: string } | void;

/**
 * Starts a proxy in front of a server. A callback chooses the fault for each insert by its number, counted
 * from 1. The proxy can report another server version.
 */
export async function startFaultProxy(
  target: string,
  faultOf: (insert: number) => Fault | Promise<Fault>,
  version?: string,
) {
  const tokens: (string | null)[] = [];
  const respond = async (request: IncomingMessage, response: ServerResponse) => {
    const body = await buffer(request);
    const url = new URL(request.url!, target);
    if (version && body.includes('version()')) return response.end(`${JSON.stringify({ version })}\n`);
    const isInsert = url.searchParams.get('query')?.startsWith('INSERT');
    const fault =
      isInsert && (await faultOf(tokens.push(url.searchParams.get('insert_deduplication_token'))));
    if (typeof fault === 'object') return response.writeHead(fault.status).end(fault.body);

    const headers = { 'content-encoding': request.headers['content-encoding'] ?? 'identity' };
    const answer = await fetch(url, { method: 'POST', headers, body });
    const text = await answer.text();
    if (fault === 'lose the answer') response.destroy();
    else response.writeHead(answer.status).end(text);
  };
  const server = createServer((request, response) => void respond(request, response));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, tokens };
}
