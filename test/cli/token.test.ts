import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect } from 'vitest';
import { createGuardedServer } from '../../src/network/guarded-server.js';
import { bodyOf, HttpError } from '../../src/network/http-server.js';
import { listen } from '../../src/network/listen.js';
import { ACCEPTS_SIGNATURE_HEADER, TokenCheck } from '../../src/network/token-proof.js';
import { jobStatus } from '../controller/support/job-status.js';
import { mounted } from '../network/support.js';
import { certificateFor } from '../support/certificates.js';
import { expectRefusal } from './helpers.js';
import { test, type Project } from './project.js';

const TOKEN = 'open-sesame';
const POD = { name: 'orders', namespace: 'shop' };

interface Stand {
  /** Acts as a JobManager from before TLS, which takes only the token itself. */
  readonly isOld?: boolean;
  readonly readsNeedToken?: boolean;
  readonly labels?: object;
  readonly host?: string;
}

/** Stands for a JobManager, and for an API server in front of it. */
async function serve(project: Project, { isOld, readsNeedToken, labels, host = '127.0.0.1' }: Stand = {}) {
  const triggers: object[] = [];
  const heard: string[] = [];
  const tokenCheck = new TokenCheck(TOKEN);
  const handle = async (request, response) => {
    const { url = '', method, headers } = request;
    const answer = (body: object) => response.end(JSON.stringify(body));
    if (url.endsWith('/shop/secrets/orders-token')) return answer({ data: { token: btoa(`${TOKEN}\n`) } });
    if (!url.includes('/streamjob/')) return answer({ items: [{ metadata: { ...POD, labels } }] });
    heard.push(`${url} ${JSON.stringify(headers)}`);
    request.url = url.replace(/.*\/proxy/, '');
    const isProved = isOld ? headers['x-streamjob-token'] === TOKEN : await tokenCheck.isProvedBy(request);
    if ((method === 'POST' || readsNeedToken) && !isProved)
      return response.writeHead(401, isOld ? {} : { [ACCEPTS_SIGNATURE_HEADER]: 'true' }).end();
    if (method === 'POST')
      triggers.push({ ...JSON.parse(String(await bodyOf(request))), state: 'completed' });
    return answer({ ...jobStatus('one'), state: 'running', triggers });
  };
  const server = createServer((request, response) => void handle(request, response));
  project.onFinished(() => server.close().closeAllConnections());
  const url = `http://${host}:${await listen(server, { host, port: 0 })}`;
  const kubeconfig = JSON.stringify({
    clusters: [{ name: 'c', cluster: { server: url, 'insecure-skip-tls-verify': true } }],
    users: [{ name: 'u', user: {} }],
    contexts: [{ name: 'x', context: { cluster: 'c', user: 'u', namespace: 'shop' } }],
    'current-context': 'x',
  });
  project.write({ kubeconfig });
  return { triggers, url, heard: () => heard.join('\n') };
}

test('--url signs with the token from the environment, and says so when it is missing or wrong', async ({
  project,
}) => {
  const { url, triggers, heard } = await serve(project);
  const cancel = (token?: string) => project.run(`cancel --url ${url}`, { env: { STREAMJOB_TOKEN: token } });
  expectRefusal(await cancel(), /needs the job's token\. Set STREAMJOB_TOKEN/);
  expectRefusal(await cancel(`${TOKEN}-of-another-job`), /STREAMJOB_TOKEN holds another/);
  expect(await cancel(`${TOKEN}\n`)).toMatchObject({ code: 0 });
  expect(triggers).toHaveLength(1);
  expect(heard()).not.toContain(TOKEN);
});

test('--url says what is wrong with TLS, and not that no job responds', async ({ project }) => {
  const { files: certificates, folder } = mounted(await certificateFor('orders'));
  const server = createGuardedServer({ token: TOKEN, certificates }, () => {
    throw new HttpError(403, 'Use https:// on the same port.');
  });
  project.onFinished(() => server.close().closeAllConnections());
  const address = `127.0.0.2:${await listen(server, { host: '127.0.0.2', port: 0 })}`;
  const list = (url: string, ca?: string) =>
    project.run(`list --url ${url}`, { env: { NODE_EXTRA_CA_CERTS: ca } });

  expectRefusal(await list(`https://${address}`), /CA is not known .* Set NODE_EXTRA_CA_CERTS/);
  expectRefusal(
    await list(`https://${address}`, join(folder, 'ca.crt')),
    /Use a name that its certificate has/,
  );
  expectRefusal(await list(`http://${address}`), /rejects the request \(403\): Use https/);
  expectRefusal(await list((await serve(project)).url.replace('http', 'https')), /responds without TLS/);
});

test('--url gives a JobManager from before TLS the token, with a warning', async ({ project }) => {
  const { url, triggers } = await serve(project, { isOld: true, host: '127.0.0.2' });
  const outcome = await project.run(`cancel --url ${url}`, { env: { STREAMJOB_TOKEN: TOKEN } });
  expect(outcome).toMatchObject({ code: 0, stderr: expect.stringContaining('the token is sent in clear') });
  expect(triggers).toHaveLength(1);
});

test("a job's name signs with the token from its Secret, over TLS", async ({ project }) => {
  const labels = { 'streamjob.dev/tls': 'required' };
  const { triggers, heard } = await serve(project, { labels, readsNeedToken: true });
  expect(await project.run('cancel orders')).toMatchObject({ code: 0 });
  expect(triggers).toHaveLength(1);
  expect(heard()).toContain('/pods/https:orders:8081/proxy/');
  expect(heard()).not.toMatch(new RegExp(`${TOKEN}|/pods/http:`));
});

test("a job's name gives a pod from before TLS the token itself", async ({ project }) => {
  const { triggers } = await serve(project, { isOld: true });
  expect(await project.run('cancel orders')).toMatchObject({ code: 0 });
  expect(triggers).toHaveLength(1);
});
