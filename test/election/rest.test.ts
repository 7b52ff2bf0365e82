import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { Registry } from 'prom-client';
import { expect, onTestFinished, test, vi } from 'vitest';
import { jobManagerClientUntil } from '../../src/controller/engines/node-client.js';
import { createRestServer } from '../../src/runtime/jobmanager/rest/server.js';
import { systemClock as clock } from '../../src/support/clock.js';
import { listen } from '../../src/support/listen.js';

const host = '127.0.0.1';
const token = 'open-sesame';
const BEARER = { authorization: `Bearer ${token}` };

async function serve(identity: string) {
  const jobManager = { refresh() {}, status: () => ({ identity }), savepoint: vi.fn(), activate: vi.fn() };
  const election = { identity, leader: undefined as object | undefined, lookNow: vi.fn() };
  const server = createRestServer({ jobManager, election, token, clock, registry: new Registry() } as never);
  const port = await listen(server, { host, port: 0 });
  const close = () => server.close().closeAllConnections();
  onTestFinished(close);
  const url = `http://${host}:${port}`;
  return {
    jobManager,
    election,
    port,
    url,
    close,
    asLeader: { identity, address: `${host}:${port}` },
    status: () => fetch(`${url}/streamjob/status`),
    post: (route: string, headers: object, body = '{"triggerId":"one","ticket":1}') =>
      fetch(`${url}/streamjob/${route}`, {
        method: 'POST',
        headers: { 'content-type': 'application/json', ...headers },
        body,
      }),
  };
}

test('every call that changes anything needs the token, in either header', async () => {
  const { post, url, status, jobManager } = await serve('a');
  for (const route of ['activate', 'savepoint', 'stop', 'policy']) {
    expect((await post(route, {})).status).toBe(401);
  }
  for (const authorization of ['Bearer', 'Bearer open', `Bearer ${token}!`, `Basic ${token}`]) {
    expect((await post('savepoint', { authorization, 'x-streamjob-token': '' })).status).toBe(401);
  }
  expect((await fetch(`${url}/jobs/1`, { method: 'PATCH' })).status).toBe(401);
  expect(jobManager.savepoint).not.toHaveBeenCalled();

  expect((await status()).status).toBe(200);
  expect((await post('savepoint', BEARER)).status).toBe(202);
  expect((await post('savepoint', { 'x-streamjob-token': token })).status).toBe(202);
  expect(jobManager.savepoint).toHaveBeenCalledTimes(2);
});

const HEAD = `POST /streamjob/savepoint HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer ${token}\r\nContent-Type: application/json\r\n`;

test.each([
  ['announces a long body', `${HEAD}Content-Length: 9999999999\r\n\r\n`, 413],
  ['sends a long body', `${HEAD}Transfer-Encoding: chunked\r\n\r\n10001\r\n${' '.repeat(0x10001)}\r\n`, 413],
  ['has long headers', `${HEAD}Padding: ${'x'.repeat(17_000)}\r\n\r\n`, 431],
  ['is not HTTP', 'hello there\r\n\r\n', 400],
])('a request that %s closes its connection and nothing else', async (_, bytes, code) => {
  const { port, status } = await serve('a');
  const socket = connect(port, host);
  await once(socket, 'connect');
  socket.write(bytes);
  expect(await text(socket)).toContain(`HTTP/1.1 ${code} `);
  expect((await status()).status).toBe(200);
});

test('a standby forwards to the leader, but for what concerns itself', async () => {
  const [a, b] = [await serve('a'), await serve('b')];
  expect(await (await b.status()).json()).toEqual({ identity: 'b' });
  b.election.leader = a.asLeader;
  expect(await (await b.status()).json()).toEqual({ identity: 'a' });
  expect((await b.post('savepoint', {})).status).toBe(401);
  expect((await b.post('savepoint', BEARER, '{}')).status).toBe(400);
  expect((await b.post('savepoint', BEARER)).status).toBe(202);
  expect(a.jobManager.savepoint.mock.calls).toEqual([[{ triggerId: 'one' }]]);

  expect((await b.post('activate', BEARER)).status).toBe(202);
  expect(b.election.lookNow).toHaveBeenCalledOnce();
  expect(b.jobManager.activate).not.toHaveBeenCalled();

  a.close();
  expect((await fetch(`${b.url}/healthz`)).status).toBe(200);
  const answer = await b.status();
  expect([answer.status, await answer.text()]).toEqual([503, expect.stringContaining('leader a cannot')]);
});

test('a forwarded call goes no further, and only the one it is meant for answers it', async () => {
  const [a, b] = [await serve('a'), await serve('b')];
  b.election.leader = { ...a.asLeader, identity: 'gone' };
  expect((await b.status()).status).toBe(503);
  b.election.leader = a.asLeader;
  a.election.leader = b.asLeader;
  expect(await (await b.status()).text()).toContain('is changing');
});

test('a controller that was deposed gives no order', async () => {
  const { port, jobManager } = await serve('a');
  const deposed = new AbortController();
  const order = () =>
    jobManagerClientUntil(deposed.signal).savepoint({ host, port }, { triggerId: 'a' }, token);
  await order();
  deposed.abort(new Error('deposed'));
  await expect(order()).rejects.toThrow('deposed');
  expect(jobManager.savepoint).toHaveBeenCalledOnce();
});
