import { expect } from 'vitest';
import { jobFile, test } from './support/team.js';

test('a StreamJobSavepoint reports its path, or that there is no such job', async ({ team }) => {
  const request = (name, jobName) =>
    team.apply({
      apiVersion: 'streamjob.dev/v1',
      kind: 'StreamJobSavepoint',
      metadata: { name },
      spec: { jobName },
    });
  await team.applyCode({ 'job.ts': jobFile('numbers.ts') });
  await team.applyJob();
  await request('early', 'job');
  await request('stray', 'jbo');
  await expect(request('stray', 'job')).rejects.toMatchObject({
    stderr: expect.stringContaining('cannot be changed'),
  });

  await team.kubectl('wait', '--for=condition=Complete', 'sjsp/early', '--timeout=120s');
  await team.kubectl('wait', '--for=condition=Failed', 'sjsp/stray', '--timeout=120s');
  expect(await team.list('streamjobsavepoints')).toMatchObject([
    {
      status: { phase: 'Completed', path: expect.stringContaining(`s3://${team.bucket}/state/savepoints/`) },
    },
    { status: { phase: 'Failed', message: expect.stringContaining('there is no StreamJob jbo') } },
  ]);
  await team.waitUntilReady();
});
