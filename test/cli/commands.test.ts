import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { runCli, tempFolder } from '../support/cli.js';
import { expectRefusal, GREETER, resourceFile } from './helpers.js';

test('--help lists the commands, and the flags of each', async () => {
  const [all, run] = await Promise.all([runCli(['--help']), runCli(['run', '--help'])]);
  for (const command of ['run', 'validate', 'snapshots', 'operator', 'jobmanager', 'taskmanager']) {
    expect(all.stdout).toMatch(new RegExp(`^  ${command} `, 'm'));
  }
  expect(run.stdout).toContain('--task-managers <count>');
  expect([all.code, run.code]).toEqual([0, 0]);
});

describe('validate', () => {
  const files = {
    'job.ts': `${GREETER}console.log('loading');`,
    'job.yaml': resourceFile('job: { entry: job.ts, params: { who: you } }', 'storage: { path: state }'),
  };

  test('shows each setting with its origin, and runs nothing', async () => {
    const cwd = tempFolder(files);
    const { code, stdout } = await runCli(['validate', 'job.yaml', '--set', 'restart.delay=90s'], { cwd });
    expect(stdout).toMatch(/^restart.delay +1m30s +--set$/m);
    expect(stdout).toMatch(/^job.params.who +you +job.yaml$/m);
    expect(stdout).toMatch(/^checkpoints.interval +1m +default$/m);
    expect(code).toBe(0);
    expect(readdirSync(cwd)).toEqual(['job.ts', 'job.yaml']);
  });

  test('--json has the shape of the spec, in milliseconds, whatever the job logs', async () => {
    const { stdout } = await runCli(['validate', 'job.ts', '--json', '--param', 'who=a=b'], {
      cwd: tempFolder(files),
    });
    expect(JSON.parse(stdout)).toMatchObject({
      job: { params: { who: 'a=b' } },
      checkpoints: { interval: 60_000 },
    });
  });

  test('warns of a parameter that the job never reads', async () => {
    const { code, stderr } = await runCli(['validate', 'job.yaml', '--param', 'whoo=x'], {
      cwd: tempFolder(files),
    });
    expect(stderr).toContain('never reads the parameter whoo (from --param). Did you mean who?');
    expect(code).toBe(0);
  });

  test('checks the settings alone if the code is only in an image', async () => {
    const { code, stderr } = await runCli(['validate', 'job.yaml'], {
      cwd: tempFolder({ 'job.yaml': files['job.yaml'] }),
    });
    expect(stderr).toContain("the job's code was not checked");
    expect(code).toBe(0);
  });
});

describe('snapshots', () => {
  test('of an unused folder are none', async () => {
    const { code, stdout } = await runCli(['snapshots', tempFolder(), '--json']);
    expect([code, JSON.parse(stdout)]).toEqual([0, []]);
  });

  test('refuses a setting that it would ignore', async () => {
    expectRefusal(
      await runCli(['snapshots', tempFolder(), '--set', 'parallelism=2']),
      /parallelism has no effect/,
    );
  });
});

test("a pod's role logs JSON, also when its launch file is bad", async () => {
  const { code, stderr } = await runCli(['jobmanager', '--launch', 'launch.json'], {
    cwd: tempFolder({ 'launch.json': '{' }),
  });
  expect(JSON.parse(stderr)).toMatchObject({
    level: 'fatal',
    msg: expect.stringContaining('is not a launch file'),
  });
  expect(code).toBe(2);
});
