import { expect } from 'vitest';
import { listKeys, readLines } from '../../support/s3.js';
import { eventually, jobFile, reaches, test } from './support/team.js';

const CODE = jobFile('numbers.ts');
const inVersion = (version) => CODE.replace('String(next)', `\`\${next} ${version}\``);

/** Waits until the job has committed more in this version, and returns all counts in order. */
async function countsAfterMore(team, version, folder = 'out') {
  const lines = () => readLines(team.bucket, `${folder}/part-`);
  const inThisVersion = async () => (await lines()).filter((line) => line.endsWith(version)).length;
  const before = await inThisVersion();
  await eventually(async () => expect(await inThisVersion()).toBeGreaterThan(before));
  return (await lines()).map((line) => Number.parseInt(line)).sort((a, b) => a - b);
}

test('each record appears once through upgrade, rescale, rejection, rollback, suspension, restore and deletion', async ({
  team,
}) => {
  const podNames = async () => (await team.pods('taskmanager')).map(({ metadata }) => metadata.name);
  const continues = async (version) => {
    const counts = await countsAfterMore(team, version);
    expect(counts).toEqual(counts.map((_, index) => index + 1));
    return counts.length;
  };
  const savepoint = { path: expect.stringContaining('/savepoints/') };
  await team.applyCode({ 'job.ts': inVersion('first') });
  await team.applyJob({ stateBackend: { type: 'rocksdb', localPath: '/var/lib/state' } });
  await continues('first');
  expect(await listKeys(team.bucket, 'state/shared/')).toContainEqual(expect.stringMatching(/\.sst$/));

  await team.applyCode({ 'job.ts': inVersion('second') });
  await continues('second');
  await reaches(team, { phase: 'Running', restarts: 0, restoredFrom: savepoint, lastSavepoint: savepoint });

  const pods = await podNames();
  await team.applyCode({ 'job.ts': inVersion('refused').replace("uid('count')", "uid('other')") });
  await reaches(team, { phase: 'Running', message: expect.stringMatching(/refused.*count/s) });
  await team.applyCode({ 'job.ts': CODE.replace('count.set(next);', "throw new Error('a bug of ours');") });
  await reaches(team, { phase: 'Running', message: expect.stringMatching(/rolled back.*a bug of ours/s) });
  await continues('second');
  await eventually(async () => expect(await podNames()).toEqual(pods));
  await team.applyCode({ 'job.ts': inVersion('second') });

  await team.kubectl('scale', 'sj', 'job', '--replicas=2');
  await reaches(team, { phase: 'Running', parallelism: 2 });
  await continues('second');

  await team.patchJob({ suspend: true });
  await reaches(team, { phase: 'Suspended', parallelism: 0 });
  await eventually(async () => expect(await podNames()).toEqual([]));
  const from = (await team.status()).lastSavepoint.path;
  const countAtSavepoint = (await readLines(team.bucket, 'out/part-')).length;
  await team.patchJob({ suspend: false, stateBackend: null });
  await continues('second');

  await team.patchJob({
    parallelism: 1,
    restore: { from },
    job: { params: { output: `s3://${team.bucket}/again` } },
  });
  const again = await countsAfterMore(team, 'second', 'again');
  expect(again).toEqual(again.map((_, index) => countAtSavepoint + index + 1));
  await reaches(team, { phase: 'Running', restoredFrom: { path: from } });

  const savepoints = async () =>
    new Set((await listKeys(team.bucket, 'state/savepoints/')).map((key) => key.split('/')[2]));
  await eventually(async () => expect((await savepoints()).size).toBe(5));
  await team.kubectl('delete', 'sj', 'job');
  expect((await savepoints()).size).toBe(6);
  expect(await team.kubectl('get', 'events')).not.toContain('NoSavepoint');
});
