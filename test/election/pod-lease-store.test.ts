import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { podLeaseStore } from '../../src/election/pod-lease-store.js';
import { listen } from '../../src/network/listen.js';
import { tempFolder } from '../support/cli.js';

const host = '127.0.0.1';
const MAKE_CERTIFICATE = `req -x509 -newkey ed25519 -nodes -subj /CN=api -addext subjectAltName=IP:${host} -keyout key -out ca.crt`;

test("a pod reaches its Lease with the account's current token, and tells a lost race from a refusal", async () => {
  const accountFolder = tempFolder({ token: 'first' });
  execFileSync('openssl', MAKE_CERTIFICATE.split(' '), { cwd: accountFolder, stdio: 'ignore' });
  const [key, cert] = ['key', 'ca.crt'].map((name) => readFileSync(join(accountFolder, name)));
  const calls: object[] = [];
  let status = 200;
  const handle = async (request, response) => {
    const { method, url, headers } = request;
    calls.push({
      method,
      url,
      token: headers.authorization,
      body: JSON.parse((await text(request)) || '{}'),
    });
    const lease = { metadata: { resourceVersion: '7' }, spec: { holderIdentity: 'a' } };
    response.writeHead(status).end(JSON.stringify(lease));
  };
  const server = createServer({ key, cert }, (request, response) => void handle(request, response));
  onTestFinished(() => server.close().closeAllConnections());
  const port = await listen(server, { host, port: 0 });
  const store = podLeaseStore({ host, port, accountFolder }, 'shop', 'orders-leader');

  expect(await store.read()).toEqual({ version: '7', holder: 'a' });
  writeFileSync(join(accountFolder, 'token'), 'second');
  expect(await store.replace('7', {})).toBe(true);
  const url = '/apis/coordination.k8s.io/v1/namespaces/shop/leases/orders-leader';
  const body = { metadata: { resourceVersion: '7' }, spec: { holderIdentity: null } };
  expect(calls).toMatchObject([
    { method: 'GET', url, token: 'Bearer first' },
    { method: 'PATCH', url, token: 'Bearer second', body },
  ]);

  status = 409;
  expect(await store.replace('6', { holder: 'b' })).toBe(false);
  status = 404;
  expect(await store.read()).toBeUndefined();
  status = 403;
  await expect(store.read()).rejects.toThrow('returned 403');
});
