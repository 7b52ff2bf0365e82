import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { jobManagerClient } from '../../src/controller/engines/client.js';
import { TokenRefusedError } from '../../src/controller/engines/http.js';
import { listen } from '../../src/network/listen.js';
import { jobStatus } from './support/job-status.js';

async function statusFrom(answer) {
  const server = createServer((_request, response) => answer(response));
  onTestFinished(() => server.close().closeAllConnections());
  const host = '127.0.0.1';
  return jobManagerClient.status({ host, port: await listen(server, { host, port: 0 }) });
}

test('reads a status, leaving out what a newer JobManager adds', async () => {
  const body = JSON.stringify({ ...jobStatus('a'), added: true });
  expect(await statusFrom((response) => response.end(body))).toEqual(jobStatus('a'));
});

test.each([
  ['is no status', (response) => response.end('{"state":"dancing"}'), /cannot be understood/],
  ['is an error', (response) => response.writeHead(503).end(), /returned 503/],
  ['is too large', (response) => response.end(' '.repeat(300_000)), /is over 262144 bytes/],
  ['never ends', (response) => response.write('{'), /no response within 2 s/],
])('rejects an answer that %s', async (_, answer, message) => {
  await expect(statusFrom(answer)).rejects.toThrow(message);
});

test('tells a refused token from other errors', async () => {
  await expect(statusFrom((response) => response.writeHead(401).end())).rejects.toThrow(TokenRefusedError);
});
