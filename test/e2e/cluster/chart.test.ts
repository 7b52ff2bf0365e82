// install.test.ts covers uninstalling and reinstalling the chart.
import { expect, onTestFinished } from 'vitest';
import installOperator, { inOperator, OPERATOR_NAMESPACE } from './support/install-operator.js';
import { CHART, helm, kubectl, run } from './support/kubectl.js';
import { eventually, jobFile, test } from './support/team.js';

const AS_OPERATOR = `--as=system:serviceaccount:${OPERATOR_NAMESPACE}:streamjob-operator`;

test('defaults that only the operator can reject fail the upgrade, and leave the operator as it is', async () => {
  const version = () => inOperator('get', 'deployment', '-o', 'jsonpath={.items[0].metadata.generation}');
  const before = await version();
  onTestFinished(async () => {
    await inOperator('delete', 'job', 'streamjob-operator-prepare', '--cascade=foreground');
  });
  const values = 'jobDefaults.restart.strategy=exponential-delay,jobDefaults.restart.initialDelay=2m';
  const upgrade = helm(
    'upgrade',
    'streamjob',
    CHART,
    '-n',
    OPERATOR_NAMESPACE,
    '--reuse-values',
    '--set',
    values,
  );
  await expect(upgrade).rejects.toMatchObject({
    stderr: expect.stringContaining('restart.maxDelay (1m) is below restart.initialDelay (2m)'),
  });
  expect(await version()).toBe(before);
});

test("new defaults and namespaces restart no pod, and the job's next revision has the defaults", async ({
  team,
}) => {
  const podNames = () => team.kubectl('get', 'pods', '-o', 'name');
  await team.applyCode({ 'job.ts': jobFile('numbers.ts') });
  await team.applyJob();
  await team.waitUntilReady();
  const pods = await podNames();

  const jobDefaults = {
    checkpoints: { interval: '1h', timeout: '7m' },
    job: { params: { price: '$(POD_NAME) $$' } },
    taskManager: { resources: { limits: { memory: '600Mi' }, requests: { memory: '64Mi' } } },
    jobManager: { podTemplate: { spec: { topologySpreadConstraints: null } } },
    networkPolicy: false,
  };
  onTestFinished(installOperator);
  const values = JSON.stringify({ watchNamespaces: [team.namespace], jobDefaults, replicas: 2 });
  const release = ['streamjob', CHART, '-n', OPERATOR_NAMESPACE];
  await run('helm', ['upgrade', ...release, '--reuse-values', '--values=-', '--wait'], values);
  expect(await team.kubectl('auth', 'can-i', 'list', 'configmaps', AS_OPERATOR)).toBe('yes\n');
  await expect(kubectl('auth', 'can-i', 'list', 'configmaps', AS_OPERATOR)).rejects.toMatchObject({
    stdout: 'no\n',
  });
  await eventually(async () =>
    expect(await team.status()).toMatchObject({
      phase: 'Running',
      settings: { checkpoints: { interval: 1_000, timeout: 420_000 } },
      origins: { 'checkpoints.interval': 'spec', 'checkpoints.timeout': 'chart' },
    }),
  );
  expect(await podNames()).toBe(pods);

  const nodes = await inOperator('get', 'pods', '-o', 'jsonpath={.items[*].spec.nodeName}');
  // node-3 is the only node in its zone.
  expect(nodes).toContain('node-3');

  await team.applyJob({ restartNonce: 1, networkPolicy: true });
  await eventually(async () => {
    expect(await team.pods('taskmanager')).toMatchObject([
      { spec: { containers: [jobDefaults.taskManager] } },
    ]);
    expect((await team.status()).settings.job).toMatchObject(jobDefaults.job);
    const jobManagers = await team.pods('jobmanager');
    expect(jobManagers.map(({ spec }) => spec.topologySpreadConstraints)).toEqual([undefined]);
  });
  expect(await team.list('networkpolicies')).toEqual([]);
});
