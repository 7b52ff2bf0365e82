// These tests run the election and a whole cluster on plain hosts, against a real ZooKeeper.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, type TestContext } from 'vitest';
import type { JobStatus } from '../../src/rest/job-status.js';
import { Ensemble } from '../../src/election/zookeeper/ensemble.js';
import { ZooKeeperLeaseStore } from '../../src/election/zookeeper/lease-store.js';
import { fetchResponse } from '../../src/network/http-client.js';
import { numbered, Project } from '../cli/project.js';
import { electionContract, stand, type Venue } from '../election/contract.js';
import { certificateFiles, certificateFor } from '../support/certificates.js';
import { eventually } from '../support/cli.js';
import { ZooKeeperServer } from './support/zookeeper.js';

const MEMBER = { revision: 'r', control: { host: '127.0.0.1', port: 1 } };
const env = { STREAMJOB_TOKEN: 'a-token-that-all-share' };

let server: ZooKeeperServer;
beforeAll(() => (server = new ZooKeeperServer()).start());
afterAll(() => server.remove());

function openEnsemble({ onTestFinished }: TestContext, servers = server.address, sessionTimeoutMs = 60_000) {
  const ensemble = new Ensemble({ servers, sessionTimeoutMs });
  onTestFinished(() => ensemble.close());
  return ensemble;
}

function openVenue(context: TestContext, folder = `/contract/${randomUUID()}`): Venue {
  return {
    async connect({ patient = false } = {}) {
      const line = await server.openLine();
      const ensemble = openEnsemble(context, line.address, patient ? 60_000 : 4_000);
      context.onTestFinished(() => line.close());
      return { ...line, store: new ZooKeeperLeaseStore(ensemble, folder, MEMBER) };
    },
    async restart(meanwhile) {
      await server.kill();
      await meanwhile().finally(() => server.start());
    },
    until: eventually,
  };
}

describe('the sessions', { concurrent: true }, () => {
  test('one that ends releases leadership at once, and one that has expired is replaced', async (context) => {
    const folder = `/sessions/${randomUUID()}`;
    const rival = new ZooKeeperLeaseStore(openEnsemble(context), folder, MEMBER);
    const claim = (store: ZooKeeperLeaseStore) =>
      eventually(async () => store.replace((await store.read())!.version, { holder: 'a' }));
    const line = await server.openLine();
    context.onTestFinished(() => line.close());
    const ensemble = openEnsemble(context, line.address, 4_000);
    const store = new ZooKeeperLeaseStore(ensemble, folder, MEMBER);
    await claim(store);
    const first = await ensemble.use(async (session) => session);

    line.freeze();
    await eventually(async () => (await rival.read())?.holder === undefined);
    line.thaw();
    await eventually(() => first.hasEnded);
    await claim(store);
    expect((await rival.read())?.holder).toBe('a');

    await ensemble.close();
    expect((await rival.read())?.holder).toBeUndefined();
  });

  test('one moves on from a server that has gone silent, and keeps leadership', async (context) => {
    const folder = `/sessions/${randomUUID()}`;
    const lines = await Promise.all([server.openLine(), server.openLine()]);
    context.onTestFinished(() => lines.forEach((line) => line.close()));
    const ensemble = openEnsemble(context, lines.map(({ address }) => address).join());
    const store = new ZooKeeperLeaseStore(ensemble, folder, MEMBER);
    const leader = await stand(
      { ...openVenue(context), connect: async () => ({ ...lines[0], store }) },
      context,
      'a',
    );
    await eventually(() => leader.state.holds);
    const first = await ensemble.use(async (session) => session);

    // Each proxy is frozen in turn, since the client may have chosen either one first.
    for (const line of lines) {
      line.freeze();
      await leader.looksAgain();
      line.thaw();
    }
    expect(leader.state.failures).toBeGreaterThan(0);
    expect(await ensemble.use(async (session) => session)).toBe(first);
  });
});

electionContract('ZooKeeper', openVenue, { concurrent: true });

/** Each process has a folder of its own, as on a host of its own. */
function plainHosts({ onTestFinished }: TestContext) {
  const project = new Project(onTestFinished);
  const config = [
    'high-availability: zookeeper',
    `high-availability.zookeeper.quorum: ${server.address}`,
    'high-availability.zookeeper.client.session-timeout: 4000',
    'high-availability.cluster-id: /orders',
    'execution.checkpointing.interval: 300ms',
    'parallelism.default: 2',
    'taskmanager.numberOfTaskSlots: 2',
    'restart-strategy.fixed-delay.delay: 100ms',
    'restart-strategy.fixed-delay.attempts: 20',
  ];
  project.write({ 'flink-conf.yaml': config.join('\n') });
  const start = (role: string, label: string, flags: string[] = []) => {
    const file = `${randomUUID()}/job.ts`;
    project.write({ [file]: numbered({ label: `'${label}'` }) });
    const shared = ['--flink-conf', 'flink-conf.yaml', '--storage', join(project.folder, 'state')];
    return project.start([role, file, ...shared, ...flags], { env });
  };
  const jobManager = async (label: string, ...flags: string[]) => {
    const running = start('jobmanager', label, ['--port', '0', ...flags]);
    const [, url] = await running.says(/dashboard are at (http:[^"]+)/);
    const status = async () => (await (await fetch(`${url}/streamjob/status`)).json()) as JobStatus;
    const leads = () => /holds the Lease"(?![^]*stands by)/.test(running.output.stderr);
    const reaches = (state: string) => eventually(async () => (await status()).state === state);
    return { ...running, url, status, leads, reaches };
  };
  return { project, jobManager, taskManager: (label: string) => start('taskmanager', label) };
}

test('a cluster on plain hosts commits each record once, through every fault', async (context) => {
  const { project, jobManager, taskManager } = plainHosts(context);
  const flink = openEnsemble(context);
  await flink.use(async (session) => {
    await session.ensure('/flink/orders/leader/latch');
    await session.write('/flink/orders/leader', "Flink's", 0);
  });

  const busy = taskManager('first');
  const first = await jobManager('first');
  await first.says(/is a local folder/);
  await project.commitsMore();
  const spare = taskManager('first');
  const [second, stray] = await Promise.all([jobManager('first'), jobManager('stray')]);
  await spare.says(/Found a JobManager/);
  await stray.says(/has other code.*restartNonce=1/);
  expect((await stray.status()).obstacle?.message).toMatch(/does not lead/);

  // A standby responds on behalf of the leader.
  await second.reaches('running');
  expect(await (await fetch(second.url)).text()).toContain('<html');
  expect(await project.run(`status --url ${second.url}`)).toMatchObject({ code: 0 });
  expect(await project.run(`savepoint --url ${second.url}`, { env })).toMatchObject({ code: 0 });

  // The tasks are adopted, and so have never been restored.
  first.child.kill('SIGKILL');
  await eventually(second.leads);
  await second.reaches('running');
  await project.commitsMore();
  expect(await second.status()).toMatchObject({ restarts: 0, ticket: 0 });
  expect((await second.status()).restoredFrom).toBeUndefined();

  busy.child.kill('SIGKILL');
  await eventually(async () => (await second.status()).restarts === 1);
  await second.reaches('running');
  await project.commitsMore();

  const ours = await flink.use(async (session) => [
    (await session.children('/flink')).sort(),
    await session.children('/flink/orders'),
    await session.read('/flink/orders/leader'),
  ]);
  expect(ours).toEqual([['orders', 'orders.streamjob'], ['leader'], { text: "Flink's", version: 1 }]);

  await server.kill();
  await second.says(/cannot be reached/);
  await project.commitsMore();
  server.loseData();
  await server.start();
  await second.says(/can be reached again/);
  const third = await jobManager('first');
  await third.reaches('running');

  // A stopped job stays stopped under a new leader, here because the old one is frozen.
  expect(await project.run(`stop --url ${third.url}`, { env })).toMatchObject({ code: 0 });
  const [leader, standby] = second.leads() ? [second, third] : [third, second];
  leader.child.kill('SIGSTOP');
  await standby.says(/state is stopped, and stays so.*restartNonce=1/);
  leader.child.kill('SIGCONT');
  await eventually(() => !leader.leads());
  project.expectEachOnce();
  expect(stray.output.stderr).not.toMatch(/holds the Lease"/);
  for (const { child } of [leader, stray]) child.kill('SIGTERM');
  expect(await Promise.all([leader.ended, stray.ended])).toMatchObject([{ code: 0 }, { code: 0 }]);

  const again = await jobManager('first', '--set', 'restartNonce=1');
  await project.commitsMore();

  // An upgrade takes over from the running job.
  taskManager('second');
  const upgraded = await jobManager('second', '--set', 'restartNonce=2');
  await project.commitsMore('second');
  for (const old of [standby, again]) await old.says(/has other code.*restartNonce=3/);
  spare.child.kill('SIGTERM');
  expect(await spare.ended).toMatchObject({ code: 0 });
  expect(await project.run(`stop --url ${upgraded.url}`, { env })).toMatchObject({ code: 0 });
  project.expectEachOnce();
});

test('a process that lacks what a cluster needs says all that is missing', async ({ onTestFinished }) => {
  const project = new Project(onTestFinished).write({ 'job.ts': numbered() });
  const [bare, mixed] = await Promise.all([
    project.run('taskmanager job.ts', { env: { STREAMJOB_TOKEN: '' } }),
    project.run('jobmanager --launch launch.json --port 1'),
  ]);
  expect([bare.code, mixed.code]).toEqual([2, 2]);
  expect(bare.stderr).toMatch(/needs ZooKeeper.*--storage.*Set STREAMJOB_TOKEN/);
  expect(mixed.stderr).toMatch(/--port does not go with --launch/);
});

test('processes with certificate files talk TLS, close their ports, and reject an unknown peer', async (context) => {
  const project = new Project(context.onTestFinished);
  const [ours, theirs] = await Promise.all([certificateFor('orders'), certificateFor('payments')]);
  const files = (folder: string, certificate) =>
    Object.fromEntries(
      Object.entries(certificateFiles(certificate)).map(([name, text]) => [`${folder}/${name}`, text]),
    );
  project.write({ 'job.ts': numbered(), ...files('ours', ours), ...files('theirs', theirs) });
  const settings = [
    'highAvailability.type=zookeeper',
    `highAvailability.zookeeper.quorum=${server.address}`,
    'highAvailability.clusterId=secure',
    'checkpoints.interval=300ms',
    'parallelism=2',
    'http.plain=false',
    'http.anonymousReads=false',
  ];
  const start = (role: string, folder: string | undefined, ...flags: string[]) => {
    const tls = folder
      ? [`tls.certFile=${folder}/tls.crt`, `tls.keyFile=${folder}/tls.key`, `tls.caFile=${folder}/ca.crt`]
      : [];
    const sets = [...settings, ...tls].map((setting) => `--set=${setting}`);
    return project.start([role, 'job.ts', '--storage', join(project.folder, 'state'), ...sets, ...flags], {
      env: { ...env, STREAMJOB_REQUIRE_TOKEN: 'true' },
    });
  };
  expect(await start('taskmanager', undefined).ended).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('give tls.certFile'),
  });
  const jobManagers = [start('jobmanager', 'ours', '--port=0'), start('jobmanager', 'ours', '--port=0')];
  for (const { says } of jobManagers) await says(/"Started"/);
  const stranger = start('taskmanager', 'theirs');
  await stranger.says(/TLS with .* failed/);
  for (const { says } of [start('taskmanager', 'ours'), start('taskmanager', 'ours')])
    await says(/"Started"/);
  await project.commitsMore();

  const standby = jobManagers.find(({ output }) => !output.stderr.includes('holds the Lease"'))!;
  const [, url] = await standby.says(/dashboard are at (https:[^"]+)/);
  const code = async (base: string) =>
    (await fetchResponse(`${base}/jobs`, { ca: ours.ca, timeoutMs: 50_000 })).status;
  expect([await code(url), await code(url.replace('https', 'http'))]).toEqual([401, 403]);
  const trusting = { env: { ...env, NODE_EXTRA_CA_CERTS: 'ours/ca.crt' } };
  const view = await eventually(
    async () => JSON.parse((await project.run(`status --json --url ${url}`, trusting)).stdout).view,
  );
  expect(view.status).toMatchObject({ state: 'running', restarts: 0, slots: { registered: 2 } });
  expect(await project.run(`stop --url ${url}`, trusting)).toMatchObject({ code: 0 });
  project.expectEachOnce();
});
