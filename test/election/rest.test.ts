import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { Registry } from 'prom-client';
import { expect, onTestFinished, test, vi } from 'vitest';
import { jobManagerClientUntil } from '../../src/controller/engines/client.js';
import { listen } from '../../src/network/listen.js';
import { createRestServer } from '../../src/runtime/jobmanager/rest/server.js';
import { systemClock as clock } from '../../src/support/clock.js';

const host = '127.0.0.1';
const token = 'open-sesame';
const BEARER = { authorization: `Bearer ${token}` };
const FROM_OUTSIDE = { 'x-forwarded-for': '192.0.2.1' };

async function serve(identity: string) {
  const jobManager = { refresh() {}, status: () => ({ identity }), savepoint: vi.fn(), activate: vi.fn() };
  const election = { identity, leader: undefined as object | undefined, pollNow: vi.fn() };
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
        headers: { 'content-type': 'application/json', ...FROM_OUTSIDE, ...headers },
        body,
      }),
  };
}

test('every call from outside that changes anything needs the token, in either header', async () => {
  const { post, url, status, jobManager } = await serve('a');
  for (const route of ['activate', 'savepoint', 'stop', 'policy']) {
    expect((await post(route, {})).status).toBe(401);
  }
  for (const authorization of ['Bearer', 'Bearer open', `Bearer ${token}!`, `Basic ${token}`]) {
    expect((await post('savepoint', { authorization, 'x-streamjob-token': '' })).status).toBe(401);
  }
  expect((await fetch(`${url}/jobs/1`, { method: 'PATCH', headers: FROM_OUTSIDE })).status).toBe(401);
  expect(jobManager.savepoint).not.toHaveBeenCalled();

  expect((await status()).status).toBe(200);
  expect((await post('savepoint', BEARER)).status).toBe(202);
  expect((await post('savepoint', { 'x-streamjob-token': token })).status).toBe(202);
  expect(jobManager.savepoint).toHaveBeenCalledTimes(2);
});

async function askFromHere(url: string, options: object = {}) {
  const { headers, ...others } = options as { headers?: object };
  const call = request(`${url}/streamjob/savepoint`, {
    ...others,
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
  });
  const [response] = await once(call.end('{"triggerId":"one"}'), 'response');
  return response.resume().statusCode;
}

test.each([
  [202, {}],
  [202, { host: 'localhost:9000', 'user-agent': 'curl/8.5.0' }],
  [202, { 'sec-fetch-mode': 'cors', 'user-agent': 'node' }],
  [202, { 'user-agent': 'Mozilla/5.0 (Windows NT 10.0) PowerShell/7.4' }],
  [401, { origin: 'http://localhost:8081' }],
  [401, { origin: 'null' }],
  [401, { 'sec-fetch-site': 'same-origin' }],
  [401, { 'user-agent': 'Mozilla/5.0 (X11; Linux x86_64)' }],
  [401, { host: 'localhost.example' }],
  [401, { host: 'orders.shop.svc:8081' }],
  [401, { forwarded: 'for=192.0.2.1' }],
  [401, { 'x-forwarded-proto': 'http' }],
  [401, { 'x-envoy-attempt-count': '1' }],
  [401, { 'l5d-client-id': 'a' }],
])('a call from loopback with no token gets %i, also from a standby, if it has %o', async (code, headers) => {
  const [leader, standby] = [await serve('a'), await serve('b')];
  standby.election.leader = leader.asLeader;
  for (const { url } of [leader, standby]) expect(await askFromHere(url, { headers })).toBe(code);
  expect(leader.jobManager.savepoint).toHaveBeenCalledTimes(code === 202 ? 2 : 0);
});

test.runIf(process.platform === 'linux')("a mesh's sidecar is not taken for a local caller", async () => {
  expect(await askFromHere((await serve('a')).url, { localAddress: '127.0.0.6' })).toBe(401);
});

test('STREAMJOB_REQUIRE_TOKEN leaves no exception', async () => {
  vi.stubEnv('STREAMJOB_REQUIRE_TOKEN', 'true');
  onTestFinished(() => void vi.unstubAllEnvs());
  const { url } = await serve('a');
  expect([await askFromHere(url), await askFromHere(url, { headers: BEARER })]).toEqual([401, 202]);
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
  expect(b.election.pollNow).toHaveBeenCalledOnce();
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

test('a controller that has lost its leadership sends no command', async () => {
  const { port, jobManager } = await serve('a');
  const deposed = new AbortController();
  const order = () =>
    jobManagerClientUntil(deposed.signal).savepoint({ host, port }, { triggerId: 'a' }, token);
  await order();
  deposed.abort(new Error('deposed'));
  await expect(order()).rejects.toThrow('deposed');
  expect(jobManager.savepoint).toHaveBeenCalledOnce();
});
