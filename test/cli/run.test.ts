import { readdirSync } from 'node:fs';
import { expect } from 'vitest';
import { eventually, linesOf } from '../support/cli.js';
import { GREETER, jobFile, resourceFile } from './helpers.js';
import { test } from './project.js';

const ENDLESS = jobFile('env.from(sequence({ from: 1, perSecond: 200 })).print();');

test('a StreamJob file runs from any folder, with only records on stdout, and leaves nothing behind', async ({
  project,
}) => {
  project.write({
    'a b/job.ts': GREETER,
    'a b/job.yaml': resourceFile('job: { entry: job.ts, params: { who: file } }'),
  });
  const { code, stdout, stderr } = await project.run([
    'run',
    'a b/job.yaml',
    '--port',
    '0',
    '--param',
    'who=flag',
  ]);
  expect({ code, stdout }).toEqual({ code: 0, stdout: 'hello flag\n' });
  expect(stderr).toMatch(/Finished in .* after reading 1 record\.\n$/);
  for (const line of linesOf(stderr)) expect(line).toMatch(/^\d\d:\d\d:\d\d [A-Z][ -~]+$/);
  expect(readdirSync(project.temporary)).toEqual([]);
});

test('one port has the REST API and the metrics of every process, and Ctrl-C stops them all', async ({
  project,
}) => {
  const run = project.write({ 'job.ts': ENDLESS }).start('run job.ts --port 0 --task-managers 1');
  const url = await run.url();
  const get = async (path: string) => (await fetch(url + path)).text();
  await eventually(async () => /^\w*records\w*\{.*\} [1-9]/im.test(await get('/metrics')));
  expect(JSON.parse(await get('/jobs/overview')).jobs).toMatchObject([
    { name: 'test-job', state: 'RUNNING' },
  ]);

  const { code, stderr } = await run.interrupt();
  expect(stderr).toContain('Stopped with the savepoint');
  expect(stderr).not.toMatch(/warning:|error:/);
  expect(code).toBe(0);
});

test('a reader that leaves, as `head` does, stops the job quietly', async ({ project }) => {
  const run = project.write({ 'job.ts': ENDLESS }).start('run job.ts --port 0');
  await eventually(() => run.output.stdout);
  run.child.stdout!.destroy();
  const { code, stderr } = await run.ended;
  expect(stderr).not.toMatch(/warning:|error:/);
  expect(code).toBe(0);
});

test('a suspended file runs nothing, and says so', async ({ project }) => {
  project.write({ 'job.ts': ENDLESS, 'job.yaml': resourceFile('job: { entry: job.ts }', 'suspend: true') });
  expect(await project.run('run job.yaml --port 0')).toEqual({
    code: 0,
    stdout: '',
    stderr: expect.stringContaining('suspend is true'),
  });
});
