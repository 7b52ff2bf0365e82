import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import installOperator, { OPERATOR_NAMESPACE } from './support/install-operator.js';
import { CHART, fromTestbed, helm, kubectl, ROOT, run } from './support/kubectl.js';
import { eventually, jobFile, test } from './support/team.js';

const OPERATOR_OBJECTS = [
  'deployments,pdb,serviceaccounts,roles,rolebindings,clusterroles,clusterrolebindings',
  `--namespace=${OPERATOR_NAMESPACE}`,
  '--selector=app.kubernetes.io/name=streamjob-operator',
];

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

test('manifests/ is what the chart renders; if not, run `npm run generate:manifests`', async () => {
  expect(read('manifests/operator.yaml')).toBe(await run('scripts/generate/manifests.sh', []));
});

test.each([
  ['image.tga=1', /tga/],
  ['image.repository=localhost/streamjob:1', /repository/],
  ['jobDefaults.checkpoints.intervall=5s', /intervall/],
  ['jobDefaults.storage.path=s3://state/shared', /path/],
  ['jobDefaults.checkpoints.interval=soon', /checkpoints.interval/],
  ['jobDefaults.checkpoints.timeout=0s', /checkpoints.timeout/],
  ['jobDefaults.stateBackend.blockCacheSize=big', /blockCacheSize/],
  ['jobDefaults.taskManager.resources.limits.memory=1GB', /limits.memory/],
  ['jobDefaults.restart.strategy=none,jobDefaults.restart.delay=1s', /restart.strategy/],
  ['jobDefaults.checkpoints.unaligned=true,jobDefaults.checkpoints.maxConcurrent=2', /maxConcurrent/],
  ['watchNamespaces={Team A}', /watchNamespaces/],
  ['replicas=-1', /replicas/],
  ['logLevel=loud', /logLevel/],
])('the chart rejects %s', async (value, field) => {
  await expect(helm('template', CHART, '--set', value)).rejects.toMatchObject({
    stderr: expect.stringMatching(field),
  });
});

test("the chart's values reach the operator's pod", async () => {
  const values =
    'nodeSelector.pool=system,priorityClassName=high,imagePullSecrets[0].name=pull,podAnnotations.a=b';
  const manifests = await helm('template', CHART, '--set', values, '-s', 'templates/deployment.yaml');
  const deployment = await run('kubectl', ['create', '--dry-run=server', '-f', '-', '-o', 'json'], manifests);
  expect(JSON.parse(deployment).spec.template).toMatchObject({
    metadata: { annotations: { a: 'b' } },
    spec: {
      nodeSelector: { pool: 'system' },
      priorityClassName: 'high',
      imagePullSecrets: [{ name: 'pull' }],
    },
  });
});

test.each([
  'list secrets',
  'create pods',
  'create streamjobs',
  'escalate roles',
  'create clusterrolebindings',
])('the operator may not %s', async (action) => {
  const operator = `--as=system:serviceaccount:${OPERATOR_NAMESPACE}:streamjob-operator`;
  await expect(kubectl('auth', 'can-i', ...action.split(' '), operator)).rejects.toMatchObject({
    stdout: 'no\n',
  });
});

test("a namespace's editor may create jobs there, and only there", async ({ team }) => {
  await team.kubectl('create', 'rolebinding', 'editors', '--clusterrole=edit', '--user=editor');
  const canCreate = ['auth', 'can-i', 'create', 'streamjobs', '--as=editor'];
  expect(await team.kubectl(...canCreate)).toBe('yes\n');
  await expect(kubectl(...canCreate)).rejects.toMatchObject({ stdout: 'no\n' });
});

test('L17: a job keeps running while the operator is uninstalled, and one from manifests/ takes it over', async ({
  team,
}) => {
  const podNames = () => team.kubectl('get', 'pods,serviceaccounts,rolebindings', '-o', 'name');
  await team.applyCode({ 'job.ts': jobFile('numbers.ts') });
  await team.applyJob();
  await team.waitUntilReady();
  const pods = await podNames();

  const manifests = read('manifests/operator.yaml').replace(
    /localhost\/streamjob:[\w.]+/,
    fromTestbed('STREAMJOB_TEST_IMAGE'),
  );
  await helm('uninstall', 'streamjob', '-n', OPERATOR_NAMESPACE, '--cascade=foreground');
  // The test polls, since --wait may return or fail before everything is deleted. A change that is applied to
  // an object during its deletion is lost with the object.
  await eventually(async () => expect(await kubectl('get', ...OPERATOR_OBJECTS, '-o', 'name')).toBe(''));
  onTestFinished(async () => {
    await kubectl('delete', ...OPERATOR_OBJECTS);
    await installOperator();
  });
  const { lastCheckpoint } = await team.status();
  await kubectl('apply', '-f', 'manifests/streamjobs.streamjob.dev.yaml');
  await run('kubectl', ['apply', '-f', '-'], manifests);

  await eventually(async () =>
    expect((await team.status()).lastCheckpoint.id).toBeGreaterThan(lastCheckpoint?.id ?? 0),
  );
  expect(await team.status()).toMatchObject({ phase: 'Running', restarts: 0 });
  expect(await podNames()).toBe(pods);
});

test('the docs show the Dockerfile that these tests build', () => {
  expect(read('docs/kubernetes.md')).toContain(jobFile('../job-image/Dockerfile'));
});
