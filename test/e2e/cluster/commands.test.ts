import { expect } from 'vitest';
import { runCli } from '../../support/cli.js';
import { listKeys, readLines } from '../../support/s3.js';
import { fromTestbed } from './support/kubectl.js';
import { eventually, jobFile, test } from './support/team.js';

test('list, savepoint, stop and cancel reach a job by its name', async ({ team }) => {
  const env = { KUBECONFIG: fromTestbed('KUBECONFIG') };
  const streamjob = (...args: string[]) => runCli([...args, '--namespace', team.namespace], { env });
  async function savepointOf(command: string) {
    const { code, stdout, stderr } = await streamjob(command, 'job');
    expect(code, stderr).toBe(0);
    expect(stdout).toMatch(new RegExp(`^s3://${team.bucket}/state/savepoints/\\S+\n$`));
    const folder = stdout.trim().replace(`s3://${team.bucket}/`, '');
    expect(await listKeys(team.bucket, folder)).toContain(`${folder}/_metadata`);
    return folder;
  }
  await team.applyCode({ 'job.ts': jobFile('numbers.ts') });
  await team.applyJob();
  await team.waitUntilReady();

  expect((await streamjob('list')).stdout).toMatch(/^NAME +PHASE.*\njob +Running/);
  expect(await streamjob('stop', 'other')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('no StreamJob other'),
  });
  expect(await savepointOf('savepoint')).not.toBe(await savepointOf('stop'));
  await eventually(async () => expect((await team.status()).phase).toBe('Suspended'));
  expect(await streamjob('savepoint', 'job')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Suspended'),
  });

  await team.applyJob({ restartNonce: 1 });
  await eventually(async () => expect((await team.status()).phase).toBe('Running'));
  expect(await streamjob('cancel', 'job')).toMatchObject({ code: 0, stdout: '' });
  await eventually(async () => expect(await team.pods('taskmanager')).toEqual([]));
  const counts = (await readLines(team.bucket, 'out/part-')).map(Number).sort((a, b) => a - b);
  expect(counts).toEqual(counts.map((_, index) => index + 1));
  expect(counts.length).toBeGreaterThan(0);
});
