import { expect } from 'vitest';
import { OPERATOR_NAMESPACE } from './support/install-operator.js';
import { fromTestbed, kubectl } from './support/kubectl.js';
import { eventually, jobFile, test } from './support/team.js';

/**
 * This script acts like a mesh's proxy: the job reaches S3 only through it, it blocks all traffic for 20 s,
 * and it never exits. Its arguments are the host and port of the S3 server.
 */
const PROXY = `
  const net = require('node:net');
  const [host, port] = process.argv.slice(1);
  const server = net.createServer((near) => {
    const far = net.connect(port, host);
    require('node:stream').pipeline(near, far, near, () => {});
  });
  setTimeout(() => server.listen(9000, '127.0.0.1'), 20_000);`;

test.concurrent(
  'a job starts beside a sidecar that blocks it at first, and injected fields stay',
  async ({ team }) => {
    const { hostname, port } = new URL(team.storage().s3.endpoint);
    const proxy = {
      name: 'proxy',
      image: fromTestbed('STREAMJOB_TEST_IMAGE'),
      command: ['node', '-e', PROXY, hostname, port],
      securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } },
    };
    const containers = [proxy, { name: 'streamjob', env: [{ name: 'TZ', value: 'UTC' }] }];
    const role = {
      resources: { requests: { memory: '64Mi', cpu: '10m' }, limits: { memory: '512Mi' } },
      podTemplate: {
        metadata: { labels: { team: 'a' } },
        spec: { containers, terminationGracePeriodSeconds: 2 },
      },
    };
    const storage = team.storage();
    storage.s3.endpoint = 'http://127.0.0.1:9000';
    await team.applyCode({ 'job.ts': jobFile('numbers.ts') });
    await team.applyJob({ storage, jobManager: role, taskManager: role });
    await eventually(async () => expect(await team.list('replicasets')).toHaveLength(2));
    const injected = { spec: { template: { metadata: { annotations: { mesh: 'injected' } } } } };
    for (const { metadata } of await team.list('replicasets')) {
      await team.kubectl('patch', 'replicaset', metadata.name, '-p', JSON.stringify(injected));
    }

    await eventually(async () => expect((await team.status()).lastCheckpoint).toBeDefined());
    expect(await team.list('replicasets')).toMatchObject([injected, injected]);
    const own = {
      name: 'streamjob',
      resources: role.resources,
      env: expect.arrayContaining(containers[1]['env']),
    };
    const pod = {
      metadata: { labels: { team: 'a' } },
      spec: { containers: [own, { name: 'proxy' }] },
      status: { containerStatuses: [{ restartCount: 0 }, { restartCount: 0 }] },
    };
    expect(await team.list('pods')).toMatchObject([pod, pod]);

    await team.kubectl('patch', 'sj/job', '--type=merge', '-p', '{"spec":{"suspend":true}}');
    await eventually(async () => expect(await team.list('pods')).toEqual([]));
  },
);

test.concurrent('a secret reaches the job, and shows nowhere even if the job throws it', async ({ team }) => {
  const stringData = { password: 'marker-password', token: 'marker-token' };
  await team.apply({ kind: 'Secret', metadata: { name: 'login' }, stringData });
  await team.applyCode({ 'job.ts': jobFile('leaky.ts') });
  await team.applyJob({
    job: {
      entry: 'job.ts',
      configMap: 'code',
      secretParams: { password: { name: 'login', key: 'password' } },
      secretEnv: { TOKEN: { name: 'login', key: 'token' } },
    },
    restart: { attempts: 10, delay: '1m' },
  });
  const hidden = 'Cannot log in with [secret] (15) and [secret] (12)';
  await eventually(async () => expect((await team.status()).message).toContain(hidden));

  const [{ metadata }] = await team.pods('jobmanager');
  const rest = (path) =>
    kubectl('get', '--raw', `/api/v1/namespaces/${team.namespace}/pods/${metadata.name}:8081/proxy${path}`);
  const { jobId } = JSON.parse(await rest('/streamjob/status'));
  const routes = ['/streamjob/status', '/jobs/overview', `/jobs/${jobId}/checkpoints`];
  const views = await Promise.all([
    team.kubectl('get', 'streamjobs,configmaps,replicasets,pods,events', '-o', 'json'),
    team.kubectl('logs', '-l', 'streamjob.dev/job', '--tail=-1'),
    kubectl('logs', '-n', OPERATOR_NAMESPACE, 'deployment/streamjob-operator'),
    ...routes.map(rest),
  ]);
  expect(views[1]).toContain(hidden);
  expect(views.join('\n')).not.toContain('marker-');
});

test.concurrent('status names a field of a pod template that Kubernetes does not know', async ({ team }) => {
  await team.applyCode({ 'job.ts': jobFile('numbers.ts') });
  await team.applyJob({ jobManager: { podTemplate: { spec: { nodeSelectr: { pool: 'a' } } } } });
  await eventually(async () => expect((await team.status()).message).toContain('nodeSelectr'));
});
