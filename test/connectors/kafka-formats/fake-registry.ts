// A registry on loopback, for the failures that a real one does not show on demand.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer, type ServerOptions } from 'node:https';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export interface Stored {
  readonly subject: string;
  readonly schema: string;
  readonly references?: object[];
  readonly schemaType?: string;
}

type Reply = readonly [status: number, body: unknown, headers?: Record<string, string>];

export async function startFakeRegistry(tls?: ServerOptions) {
  /** A schema's id is its place, from 1. */
  const stored: Stored[] = [];
  const calls: { call: string; body: any; headers: any }[] = [];
  /** What the next calls meet, in place of their answers. */
  const faults: (Reply | 'reset' | 'hang')[] = [];

  const found = (one?: Stored): Reply => {
    if (!one) return [404, { error_code: 40403, message: 'Schema not found' }];
    return [200, { ...one, id: stored.indexOf(one) + 1, version: versionsOf(one.subject).indexOf(one) + 1 }];
  };
  const versionsOf = (subject: string) => stored.filter((one) => one.subject === subject);
  const answer = (url: string, body: any): Reply => {
    const [, root, name, third, version] = url.split('?')[0].split('/').map(decodeURIComponent);
    if (root === 'schemas') return found(stored[Number(third) - 1]);
    if (root !== 'subjects') return [404, { error_code: 404, message: 'HTTP 404 Not Found' }];
    if (version) return found(versionsOf(name).at(version === 'latest' ? -1 : Number(version) - 1));
    const same = () => versionsOf(name).find(({ schema }) => schema === body.schema);
    if (third && !same()) stored.push({ subject: name, ...body });
    return found(same());
  };

  const server = tls ? createSecureServer(tls) : createServer();
  server.on('request', (request, response) => {
    void text(request).then((json) => {
      const body = json ? JSON.parse(json) : undefined;
      calls.push({ call: `${request.method} ${request.url}`, body, headers: request.headers });
      const reply = faults.shift() ?? answer(request.url, body);
      if (reply === 'reset') request.socket.destroy();
      else if (reply !== 'hang') response.writeHead(reply[0], reply[2]).end(JSON.stringify(reply[1]));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => {
    server.close();
    server.closeAllConnections();
  };
  onTestFinished(stop);

  const add = (schema: object | string, more: Partial<Stored> = {}) =>
    stored.push({
      subject: 'some',
      schema: typeof schema === 'string' ? schema : JSON.stringify(schema),
      ...more,
    });
  return { url: `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`, calls, faults, add, stop };
}
