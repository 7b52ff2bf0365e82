import { readdirSync } from 'node:fs';
import { describe, expect } from 'vitest';
import { expectRefusal, GREETER, resourceFile } from './helpers.js';
import { test } from './project.js';

test('--help lists the commands, and the flags of each', async ({ project }) => {
  const [all, run] = await Promise.all([project.run(['--help']), project.run(['run', '--help'])]);
  for (const command of [
    'run',
    'list',
    'savepoint',
    'stop',
    'cancel',
    'validate',
    'snapshots',
    'operator',
    'jobmanager',
    'taskmanager',
  ]) {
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

  test('shows each setting with its origin, and runs nothing', async ({ project }) => {
    const { code, stdout } = await project
      .write(files)
      .run(['validate', 'job.yaml', '--set', 'restart.delay=90s']);
    expect(stdout).toMatch(/^restart.delay +1m30s +--set$/m);
    expect(stdout).toMatch(/^job.params.who +you +job.yaml$/m);
    expect(stdout).toMatch(/^checkpoints.interval +1m +default$/m);
    expect(code).toBe(0);
    expect(readdirSync(project.folder)).toEqual(['job.ts', 'job.yaml']);
  });

  test('--json has the shape of the spec, in milliseconds, whatever the job logs', async ({ project }) => {
    const { stdout } = await project.write(files).run(['validate', 'job.ts', '--json', '--param', 'who=a=b']);
    expect(JSON.parse(stdout)).toMatchObject({
      job: { params: { who: 'a=b' } },
      checkpoints: { interval: 60_000 },
    });
  });

  test("ranks what the job's code sets below flags and above its file", async ({ project }) => {
    const configuring = (settings) => GREETER.replace(/env\s*\.from/, `env.configure(${settings});\n$&`);
    project.write({
      'job.ts': configuring(`{ checkpoints: { interval: '2s', timeout: '5s' } }`),
      'wrong.ts': configuring(`{ checkpoints: { intervall: '2s' } }`),
      'job.yaml': resourceFile(
        'job: { entry: job.ts, params: { who: you } }',
        'checkpoints: { interval: 9s }',
      ),
    });
    const [right, wrong] = await Promise.all([
      project.run(['validate', 'job.yaml', '--set', 'checkpoints.timeout=7s']),
      project.run(['validate', 'wrong.ts', '--param', 'who=you']),
    ]);
    expect(right.stdout).toMatch(/^checkpoints.interval +2s +code\ncheckpoints.timeout +7s +--set$/m);
    expect(wrong.stderr).toMatch(/env.configure\(\): Unknown field checkpoints.intervall. Did you mean/);
    expect(wrong.code).toBe(2);
  });

  test('warns of a parameter that the job never reads', async ({ project }) => {
    const { code, stderr } = await project.write(files).run(['validate', 'job.yaml', '--param', 'whoo=x']);
    expect(stderr).toContain('never reads the parameter whoo (from --param). Did you mean who?');
    expect(code).toBe(0);
  });

  test('checks the settings alone if the code is only in an image', async ({ project }) => {
    const { code, stderr } = await project
      .write({ 'job.yaml': files['job.yaml'] })
      .run(['validate', 'job.yaml']);
    expect(stderr).toContain("the job's code was not checked");
    expect(code).toBe(0);
  });
});

describe('snapshots', () => {
  test('of an unused folder are none', async ({ project }) => {
    const { code, stdout } = await project.run(['snapshots', '.', '--json']);
    expect([code, JSON.parse(stdout)]).toEqual([0, []]);
  });

  test('refuses a setting that it would ignore', async ({ project }) => {
    expectRefusal(
      await project.run(['snapshots', '.', '--set', 'parallelism=2']),
      /parallelism has no effect/,
    );
  });
});

test("a pod's role logs JSON, also when its launch file is bad", async ({ project }) => {
  const { code, stderr } = await project
    .write({ 'launch.json': '{' })
    .run(['jobmanager', '--launch', 'launch.json']);
  expect(JSON.parse(stderr)).toMatchObject({
    level: 'fatal',
    msg: expect.stringContaining('is not a launch file'),
  });
  expect(code).toBe(2);
});
