import { once } from 'node:events';
import { Agent } from 'node:http';
import { connect } from 'node:net';
import { Registry } from 'prom-client';
import { expect, onTestFinished, test, vi } from 'vitest';
import { jobManagerClient } from '../../src/controller/engines/client.js';
import { fetchResponse } from '../../src/network/http-client.js';
import { createLimitedServer } from '../../src/network/http-server.js';
import { ConnectionLimiter, HTTP_LIMITS, RATE_LIMIT, RateLimiter } from '../../src/network/limits.js';
import { listen } from '../../src/network/listen.js';
import { trustOptions } from '../../src/network/tls.js';
import { signatureHeaders } from '../../src/network/token-proof.js';
import { createRestServer } from '../../src/runtime/jobmanager/rest/server.js';
import { systemClock as clock } from '../../src/support/clock.js';
import { certificateFor } from '../support/certificates.js';
import { eventually } from '../support/cli.js';
import { companyAuthority, host, idleConnections, mounted, recorded } from './support.js';

const token = 'open-sesame';
const BEARER = { authorization: `Bearer ${token}` };
const STATUS = '/streamjob/status';
const SAVEPOINT = { method: 'POST', path: '/streamjob/savepoint', body: '{"triggerId":"one"}' };
/** This address does not count as loopback. */
const OTHER_POD = '127.0.0.9';
const orders = await certificateFor('orders');
const trust = { ca: orders.ca, names: ['orders.shop.svc'] };

async function serve(identity: string, certificate?: object, http?: object) {
  const jobManager = { refresh() {}, status: () => ({ identity }), savepoint: vi.fn() };
  const election = { identity, leader: undefined as object | undefined };
  const certificates = certificate && mounted(certificate).files;
  const context = { jobManager, election, token, clock, certificates, http, registry: new Registry() };
  const server = createRestServer(context as never);
  const port = await listen(server, { host, port: 0 });
  onTestFinished(() => server.close().closeAllConnections());
  const call = (scheme: string, path: string, options: object = {}) =>
    fetchResponse(`${scheme}://${host}:${port}${path}`, {
      ...(scheme === 'https' && trustOptions(trust, host)),
      localAddress: OTHER_POD,
      timeoutMs: 30_000,
      ...options,
    } as never);
  const code = async (...args: Parameters<typeof call>) => (await call(...args)).status;
  const post = (headers: object, body = SAVEPOINT.body) =>
    call('http', SAVEPOINT.path, { body, headers: { 'content-type': 'application/json', ...headers } });
  return { jobManager, election, port, call, code, post };
}

test('one port takes HTTPS and plain HTTP', async () => {
  const { code } = await serve('a', orders);
  expect([await code('https', STATUS), await code('http', STATUS)]).toEqual([200, 200]);
});

test('http.plain: false leaves plain HTTP to probes and to loopback', async () => {
  const { code, call } = await serve('a', orders, { plain: false });
  expect(await call('http', STATUS, { headers: BEARER })).toMatchObject({
    status: 403,
    text: expect.stringContaining('Use https://'),
  });
  expect(await code('http', '/metrics')).toBe(403);
  expect(await code('http', '/healthz')).toBe(200);
  expect(await code('http', STATUS, { localAddress: host })).toBe(200);
  expect(await code('https', STATUS)).toBe(200);
});

test('http.anonymousReads: false leaves open only probes and the files of the dashboard, also at a standby', async () => {
  const [a, b] = [
    await serve('a', orders, { anonymousReads: false }),
    await serve('b', orders, { anonymousReads: false }),
  ];
  b.election.leader = { identity: 'a', address: `${host}:${a.port}` };
  for (const { code } of [a, b]) {
    for (const path of [
      STATUS,
      '/metrics',
      '/jobs',
      '/streamjob/view',
      '/dashboard/../jobs',
      '/dashboard/..',
    ])
      expect(await code('https', '', { path }), path).toBe(401);
    expect(await code('http', '/healthz')).toBe(200);
    expect(await code('http', '/dashboard/missing.js')).toBe(404);
    expect(await code('https', STATUS, { headers: BEARER })).toBe(200);
    expect(await code('http', STATUS, { localAddress: host })).toBe(200);
  }
});

test.each([
  ['TLS', orders],
  ['no TLS', undefined],
])('with %s, neither the operator nor a standby sends the token in clear', async (_, certificate) => {
  const [leader, standby] = [await serve('a', certificate), await serve('b', certificate)];
  const [toLeader, toStandby] = [await recorded(leader.port), await recorded(standby.port)];
  standby.election.leader = { identity: 'a', address: `${host}:${toLeader.port}` };
  vi.stubEnv('STREAMJOB_REQUIRE_TOKEN', 'true');
  onTestFinished(() => void vi.unstubAllEnvs());

  const endpoint = { host, port: toStandby.port, trust: certificate && trust };
  await jobManagerClient.savepoint(endpoint, { triggerId: 'private' }, token);
  expect((await standby.post(BEARER)).status).toBe(202);
  expect(leader.jobManager.savepoint).toHaveBeenCalledTimes(2);
  for (const wire of [toLeader, toStandby]) {
    expect(wire.bytes()).not.toContain(token);
    expect(wire.bytes().includes('private')).toBe(!certificate);
  }
});

test('a server that takes no signature gets the token only if it is known to be from before TLS', async () => {
  const offered: unknown[] = [];
  const server = createLimitedServer(({ headers }, response) => {
    offered.push(headers.authorization);
    response.writeHead(headers.authorization ? 202 : 401).end();
  });
  const port = await listen(server, { host, port: 0 });
  onTestFinished(() => server.close().closeAllConnections());
  const order = (how: object) =>
    jobManagerClient.savepoint({ host, port, ...how }, { triggerId: 'a' }, token);
  await expect(order({ trust })).rejects.toMatchObject({ code: 'EPROTO' });
  await expect(order({})).rejects.toThrow('401');
  expect(offered).toEqual([undefined]);
  await order({ isOld: true });
  expect(offered.at(-1)).toBe(BEARER.authorization);
});

test("under a shared CA, neither the operator nor a standby takes another job's JobManager for ours", async () => {
  const company = companyAuthority();
  const [ours, theirs] = [company.issue('orders'), company.issue('payments')];
  const [standby, stranger] = [await serve('b', ours), await serve('a', theirs)];
  const order = (name: string) =>
    jobManagerClient.savepoint(
      { host, port: stranger.port, trust: { ca: ours.ca, names: [name] } },
      { triggerId: 'a' },
      token,
    );
  await order('payments.example');
  await expect(order('orders.example')).rejects.toMatchObject({ code: 'ERR_TLS_CERT_ALTNAME_INVALID' });
  standby.election.leader = { identity: 'a', address: `${host}:${stranger.port}` };
  expect((await standby.post(BEARER)).status).toBe(503);
  expect(stranger.jobManager.savepoint).toHaveBeenCalledOnce();
});

test('a signature holds once, for its own request, and for five minutes', async () => {
  const { post, jobManager } = await serve('a');
  const signed = signatureHeaders(token, SAVEPOINT);
  expect((await post(signed)).status).toBe(202);
  expect((await post(signed)).text).toContain('used before');
  expect((await post(signatureHeaders(token, SAVEPOINT), '{"triggerId":"two"}')).text).toContain(
    'not the one',
  );
  expect((await post(signatureHeaders(token, { ...SAVEPOINT, path: '/streamjob/stop' }))).status).toBe(401);
  expect((await post(signatureHeaders('another', SAVEPOINT))).status).toBe(401);
  vi.spyOn(clock, 'now').mockReturnValueOnce(Date.now() - 6 * 60_000);
  expect((await post(signatureHeaders(token, SAVEPOINT))).text).toContain('Check both clocks');
  vi.restoreAllMocks();
  expect(jobManager.savepoint).toHaveBeenCalledOnce();
});

test('a full port closes idle connections of the address with the most, and never a proved one', async () => {
  const { port, code } = await serve('a', orders);
  const proved = connect({ host, port, localAddress: OTHER_POD });
  // The body never ends, so that the connection stays in use.
  proved.write(
    `POST /streamjob/stop HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer ${token}\r\nContent-Type: application/json\r\nExpect: 100-continue\r\nContent-Length: 9\r\n\r\n`,
  );
  await once(proved, 'data');
  const [modest] = await idleConnections(port, 1, '127.0.0.8');
  const idle = await idleConnections(port, HTTP_LIMITS.unproved + 9, OTHER_POD);
  await eventually(() => idle.filter(({ closed }) => closed).length >= 10);
  expect([proved.closed, modest.closed, idle[0].closed, idle.at(-1)?.closed]).toEqual([
    false,
    false,
    true,
    false,
  ]);
  expect(await code('https', STATUS, { headers: BEARER })).toBe(200);
});

test('proved connections that fill a port make it refuse the next at once', () => {
  const limiter = new ConnectionLimiter({ connections: 2, unproved: 2 });
  const sockets = [1, 2, 3].map((remotePort) => ({
    remoteAddress: host,
    remotePort,
    once() {},
    destroy: vi.fn(),
  }));
  const admitted = sockets.map((socket) => {
    const isAdmitted = limiter.admit(socket as never);
    limiter.markProved(socket as never);
    return isAdmitted;
  });
  expect(admitted).toEqual([true, true, false]);
  expect(sockets.map(({ destroy }) => destroy.mock.calls.length)).toEqual([0, 0, 1]);
});

test('an address gets its burst, and then its rate', () => {
  let now = 0;
  const limiter = new RateLimiter({ now: () => now });
  const allowedOf = (count: number, remoteAddress = 'a') =>
    Array.from({ length: count }, () => limiter.allows({ remoteAddress })).filter(Boolean).length;
  expect([allowedOf(5_000), allowedOf(1, 'b')]).toEqual([RATE_LIMIT.burst, 1]);
  now = 1_000;
  expect(allowedOf(5_000)).toBe(RATE_LIMIT.perSecond);
});

test('too many requests get 429, while probes and callers with the token go on', async () => {
  vi.spyOn(clock, 'now').mockReturnValue(Date.now());
  onTestFinished(() => void vi.restoreAllMocks());
  const { call, code } = await serve('a');
  const agent = new Agent({ keepAlive: true, maxSockets: 8 });
  const codes = await Promise.all(
    Array.from({ length: RATE_LIMIT.burst }, () => code('http', STATUS, { agent })),
  );
  expect(new Set(codes)).toEqual(new Set([200]));
  expect(await call('http', STATUS)).toMatchObject({ status: 429, retryAfterMs: 1_000 });
  expect([await code('http', STATUS, { headers: BEARER }), await code('http', '/healthz')]).toEqual([
    200, 200,
  ]);
});
