// This test runs the last part of docs/tutorial.md. The parts before it need a registry, so package.test.ts
// runs them.
import { expect } from 'vitest';
import { CLI, tempFolder } from '../../support/cli.js';
import { readLines, S3_KEYS } from '../../support/s3.js';
import { runScript, tutorialScript } from '../support/tutorial.js';
import { fromTestbed, kubectl } from './support/kubectl.js';
import { test } from './support/team.js';

test("the tutorial's job survives a lost pod and a rescale on the cluster", async ({ team }) => {
  const folder = tempFolder({
    'src/.keep': '',
    kubeconfig: await kubectl('config', 'view', '--raw', '--flatten'),
  });
  const script = [
    `streamjob() { node '${CLI}' "$@"; }`,
    `kubectl config set-context --current --namespace ${team.namespace}`,
    tutorialScript([2, 4], { filesOnly: true }),
    tutorialScript([5])
      .replaceAll('my-bucket', team.bucket)
      .replace('http://minio:9000', fromTestbed('STREAMJOB_TEST_POD_S3_ENDPOINT')),
  ];
  const env = { ...process.env, ...S3_KEYS, KUBECONFIG: `${folder}/kubeconfig` };
  const stdout = await runScript(script.join('\n'), folder, env);
  expect(stdout).toMatch(/^pod "orders-\S+" deleted/m);

  const rows = (await readLines(team.bucket, 'out/part-')).map((line) => line.split(' '));
  expect(new Set(rows.map(([, , order]) => order)).size).toBe(rows.length);
  for (const customer of ['ada', 'grace', 'linus']) {
    const numbers = rows.filter(([name]) => name === customer).map(([, number]) => Number(number));
    expect(numbers.length).toBeGreaterThan(0);
    expect(numbers.sort((a, b) => a - b)).toEqual(numbers.map((_, index) => index + 1));
  }
});
