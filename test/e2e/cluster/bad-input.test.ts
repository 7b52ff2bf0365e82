import { describe, expect } from 'vitest';
import { S3_KEYS } from '../../support/s3.js';
import { eventually, jobFile, test } from './support/team.js';

const NUMBERS = { 'job.ts': jobFile('numbers.ts') };

/** Waits for the message in status, in the conditions and in a warning event, and returns the status. */
function shown(team, message: RegExp) {
  return eventually(async () => {
    const status = await team.status();
    expect(status.message).toMatch(message);
    expect(status.conditions).toMatchObject([
      { type: 'Ready', status: 'False', message: status.message },
      { type: 'Progressing' },
      { type: 'Degraded', status: 'True' },
    ]);
    expect(await team.list('events', '--field-selector=type=Warning')).toContainEqual(
      expect.objectContaining({ message: status.message }),
    );
    return status;
  });
}

test('kubectl rejects what the schema can tell is wrong', async ({ team }) => {
  await expect(team.applyJob({ paralelism: 2 })).rejects.toThrow(/unknown field.*paralelism/);
  await expect(team.applyJob({ checkpoints: { interval: 'soon' } })).rejects.toThrow(
    /spec\.checkpoints\.interval.*duration/,
  );
  await expect(team.applyJob({ checkpoints: { interval: 0 } })).rejects.toThrow('above zero');
  await expect(team.applyJob({ parallelism: 200 })).rejects.toThrow('must not be above maxParallelism');
  expect(await team.list('streamjobs')).toEqual([]);
});

describe.concurrent('status names', () => {
  test('a missing parameter, and the job runs once it is given', async ({ team }) => {
    await team.applyCode(NUMBERS);
    await team.applyJob({ job: { entry: 'job.ts', configMap: 'code' } });
    expect(await shown(team, /parameter.*output/i)).toMatchObject({ phase: 'Failed' });
    await team.applyJob();
    await team.waitUntilReady();
  });

  test('the line of a job that does not compile', async ({ team }) => {
    await team.applyCode({ 'job.ts': '// The next line is cut short.\nconst count = ;\n' });
    await team.applyJob();
    expect(await shown(team, /job\.ts:2/)).toMatchObject({ phase: 'Failed' });
  });

  test('the step and the line of a function that throws', async ({ team }) => {
    const code = [
      "import { defineJob, elements } from 'streamjob';",
      "export default defineJob('throws', (env) => {",
      "  env.from(elements([1])).map(() => { throw new Error('no such customer'); }).name('enrich').print();",
      '});',
    ];
    await team.applyCode({ 'job.ts': code.join('\n') });
    await team.applyJob({ restart: { attempts: 1, delay: 0 } });
    await eventually(async () => expect(await team.status()).toMatchObject({ phase: 'Failed', restarts: 1 }));
    const { message } = await shown(team, /no such customer/);
    expect(message).toContain('enrich');
    expect(message).toContain('job.ts:3');
    await eventually(async () => expect(await team.list('pods')).toEqual([]));
  });

  test('a duration with a mistyped unit', async ({ team }) => {
    await team.applyJob({ checkpoints: { interval: '5 minuets' } });
    expect(await shown(team, /checkpoints\.interval.*duration/)).toMatchObject({ phase: 'Failed' });
  });

  test('a missing bucket', async ({ team }) => {
    await team.applyCode(NUMBERS);
    await team.applyJob({ storage: team.storage('s3://no-such-bucket/state') });
    await shown(team, /bucket.*no-such-bucket.*does not exist/i);
  });

  test('wrong keys, without showing them', async ({ team }) => {
    await team.applyKeys({ ...S3_KEYS, AWS_SECRET_ACCESS_KEY: 'mistyped-secret' });
    await team.applyCode(NUMBERS);
    await team.applyJob();
    const { message } = await shown(team, /AWS_SECRET_ACCESS_KEY|credentialsSecret/);
    expect(message).not.toContain('mistyped-secret');
  });

  test('a missing ConfigMap and then a missing Secret, and the job runs once both exist', async ({
    team,
  }) => {
    await team.kubectl('delete', 'secret', 's3-keys');
    await team.applyJob();
    await shown(team, /there is no ConfigMap code/);
    await team.applyCode(NUMBERS);
    await shown(team, /credentialsSecret.*"s3-keys" not found/);
    await team.applyKeys();
    await team.waitUntilReady();
  });

  test('an entry that is not in the image', async ({ team }) => {
    await team.applyJob({ job: { entry: 'absent.ts' } });
    expect(await shown(team, /absent\.ts/)).toMatchObject({ phase: 'Failed' });
  });

  test('an image whose name is invalid', async ({ team }) => {
    await team.applyJob({ image: 'localhost/No-Capitals:1', job: { entry: 'job.ts' } });
    await shown(team, /localhost\/No-Capitals:1 cannot be pulled/);
  });

  test('a quota that leaves no room for pods', async ({ team }) => {
    await team.kubectl('create', 'quota', 'none', '--hard=pods=0');
    await team.applyCode(NUMBERS);
    await team.applyJob();
    await shown(team, /exceeded quota: none/);
  });
});
