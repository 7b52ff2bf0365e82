// Uninstalling and installing again is in install.test.ts.
import { expect, onTestFinished } from 'vitest';
import installOperator, { OPERATOR_NAMESPACE } from './support/install-operator.js';
import { CHART, kubectl, run } from './support/kubectl.js';
import { eventually, jobFile, test } from './support/team.js';

const AS_OPERATOR = `--as=system:serviceaccount:${OPERATOR_NAMESPACE}:streamjob-operator`;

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
  };
  onTestFinished(installOperator);
  const values = JSON.stringify({ watchNamespaces: [team.namespace], jobDefaults });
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

  await team.applyJob({ restartNonce: 1 });
  await eventually(async () => {
    expect(await team.pods('taskmanager')).toMatchObject([
      { spec: { containers: [jobDefaults.taskManager] } },
    ]);
    expect((await team.status()).settings.job).toMatchObject(jobDefaults.job);
  });
});
