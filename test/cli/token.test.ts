import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect } from 'vitest';
import { listen } from '../../src/network/listen.js';
import { isAllowed } from '../../src/runtime/jobmanager/rest/guard.js';
import { jobStatus } from '../controller/support/job-status.js';
import { expectRefusal } from './helpers.js';
import { test, type Project } from './project.js';

const TOKEN = 'open-sesame';
const NAMED = { items: [{ metadata: { name: 'orders' } }] };

/** Stands for a JobManager, and for an API server in front of it. */
async function serve(project: Project) {
  const triggers: object[] = [];
  const handle = async (request, response) => {
    const { url = '', method } = request;
    const answer = (body: object) => response.end(JSON.stringify(body));
    if (url.includes('/proxy/')) delete request.headers.authorization;
    request.headers['x-forwarded-for'] = '192.0.2.1';
    if (!isAllowed(request, TOKEN)) return response.writeHead(401).end();
    if (method === 'POST') triggers.push({ ...JSON.parse(await text(request)), state: 'completed' });
    if (url.includes('/streamjob/')) return answer({ ...jobStatus('one'), state: 'running', triggers });
    return answer(url.endsWith('/shop/secrets/orders-token') ? { data: { token: btoa(TOKEN) } } : NAMED);
  };
  const server = createServer((request, response) => void handle(request, response));
  project.onFinished(() => server.close().closeAllConnections());
  return { triggers, url: `http://127.0.0.1:${await listen(server, { host: '127.0.0.1', port: 0 })}` };
}

test('--url takes the token from the environment, and says so when it is missing', async ({ project }) => {
  const { url, triggers } = await serve(project);
  const cancel = (token?: string) => project.run(`cancel --url ${url}`, { env: { STREAMJOB_TOKEN: token } });
  expectRefusal(await cancel(), /needs the job's token\. Set STREAMJOB_TOKEN/);
  expect(await cancel(`${TOKEN}\n`)).toMatchObject({ code: 0 });
  expect(triggers).toHaveLength(1);
});

test("a job's name takes the token from its Secret", async ({ project }) => {
  const { url, triggers } = await serve(project);
  const kubeconfig = JSON.stringify({
    clusters: [{ name: 'c', cluster: { server: url, 'insecure-skip-tls-verify': true } }],
    users: [{ name: 'u', user: {} }],
    contexts: [{ name: 'x', context: { cluster: 'c', user: 'u', namespace: 'shop' } }],
    'current-context': 'x',
  });
  expect(await project.write({ kubeconfig }).run('cancel orders')).toMatchObject({ code: 0 });
  expect(triggers).toHaveLength(1);
});
