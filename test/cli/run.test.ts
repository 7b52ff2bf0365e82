import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { eventually, linesOf, runCli, startCli, tempFolder } from '../support/cli.js';
import { GREETER, jobFile, resourceFile } from './helpers.js';

const ENDLESS = jobFile('env.from(sequence({ from: 1, perSecond: 200 })).print();');

test('a StreamJob file runs from any folder, with only records on stdout, and leaves nothing behind', async () => {
  const cwd = tempFolder({
    'a b/job.ts': GREETER,
    'a b/job.yaml': resourceFile('job: { entry: job.ts, params: { who: file } }'),
  });
  const TMPDIR = tempFolder();
  const args = ['run', 'a b/job.yaml', '--port', '0', '--param', 'who=flag'];
  const { code, stdout, stderr } = await runCli(args, { cwd, env: { TMPDIR } });
  expect({ code, stdout }).toEqual({ code: 0, stdout: 'hello flag\n' });
  expect(stderr).toMatch(/Finished in .* after reading 1 record\.\n$/);
  for (const line of linesOf(stderr)) expect(line).toMatch(/^\d\d:\d\d:\d\d [A-Z][ -~]+$/);
  expect(readdirSync(TMPDIR)).toEqual([]);
});

test('one port has the REST API and the metrics of every process, and Ctrl-C stops them all', async () => {
  const cwd = tempFolder({ 'job.ts': ENDLESS });
  const run = startCli(['run', 'job.ts', '--port', '0', '--task-managers', '1'], { cwd });
  const [url] = await eventually(() => /http:\/\/127\.0\.0\.1:\d+/.exec(run.output.stderr));
  const get = async (path: string) => (await fetch(url + path)).text();
  await eventually(async () => /^\w*records\w*\{.*\} [1-9]/im.test(await get('/metrics')));
  expect(JSON.parse(await get('/jobs/overview')).jobs).toMatchObject([
    { name: 'test-job', state: 'RUNNING' },
  ]);

  run.child.kill('SIGINT');
  const { code, stderr } = await run.ended;
  expect(stderr).toContain('Stopped.');
  expect(stderr).not.toMatch(/warning:|error:/);
  expect(code).toBe(0);
});

test('a reader that leaves, as `head` does, stops the job quietly', async () => {
  const run = startCli(['run', 'job.ts', '--port', '0'], { cwd: tempFolder({ 'job.ts': ENDLESS }) });
  await eventually(() => run.output.stdout);
  run.child.stdout!.destroy();
  const { code, stderr } = await run.ended;
  expect(stderr).not.toMatch(/warning:|error:/);
  expect(code).toBe(0);
});
