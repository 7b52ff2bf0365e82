import { readdirSync } from 'node:fs';
import { expect } from 'vitest';
import { eventually, linesOf } from '../support/cli.js';
import { GREETER, resourceFile } from './helpers.js';
import { numbered, QUICK, test } from './project.js';

function complaints(stderr: string) {
  return linesOf(stderr).filter((line) => /\b(error|warning):/.test(line));
}

test('saving the job, a file that it imports or its YAML upgrades it, with its state', async ({
  project,
}) => {
  const head = `import { word } from './lib/word.js';`;
  project.write({
    'job.yaml': resourceFile('job: { entry: job.ts }'),
    'job.ts': numbered({ head, label: 'word' }),
    'lib/word.ts': `export const word = 'first';`,
  });
  const run = project.start(`run job.yaml --watch ${QUICK}`);
  await project.commitsMore('first');

  project.saveByRename('lib/word.ts', `export const word = 'second';`);
  await project.commitsMore('second');
  project.write({ 'job.ts': numbered({ head, label: 'word + mark' }) });
  await project.commitsMore('second!');
  project.saveByRename(
    'job.yaml',
    resourceFile('job: { entry: job.ts, params: { mark: "?" } }', 'parallelism: 2'),
  );
  await project.commitsMore('second?');
  expect(await (await fetch(`${await run.url()}/overview`)).json()).toMatchObject({ 'slots-total': 2 });

  const { code, stderr } = await run.interrupt();
  expect([code, complaints(stderr)]).toEqual([0, []]);
  project.expectEachOnce();
});

test('a save that cannot work is told once, and the old code runs on', async ({ project }) => {
  project.write({ 'job.ts': numbered() });
  const run = project.start(`run job.ts --watch ${QUICK}`);
  await project.commitsMore();

  project.write({ 'job.ts': numbered({ head: 'const = 1;' }) });
  await run.says(/does not compile/);
  await project.commitsMore();
  project.write({ 'job.ts': numbered({ uid: 'renamed', label: `'refused'` }) });
  await run.says(/error:.*seen/);
  await project.commitsMore();
  project.write({ 'job.ts': numbered({ head: `import word from './word.js';`, label: 'word' }) });
  await run.says(/Could not resolve/);
  project.write({ 'word.ts': `export default 'second';` });
  await project.commitsMore('second');

  const { code, stderr } = await run.interrupt();
  expect(complaints(stderr)).toEqual([
    expect.stringMatching(/does not compile. job.ts:2/),
    expect.stringMatching(/(?=.*count)(?=.*seen)/),
    expect.stringMatching(/word.js/),
  ]);
  expect(code).toBe(0);
  expect(project.rows().filter(({ label }) => label === 'refused')).toEqual([]);
  project.expectEachOnce();
});

test('code that fails on its first record is rolled back, and a fix takes over', async ({ project }) => {
  project.write({ 'job.ts': numbered() });
  const run = project.start(`run job.ts --watch ${QUICK}`);
  await project.commitsMore();

  project.write({
    'job.ts': numbered({ head: `function bug() { throw new Error('no luck'); }`, label: 'bug()' }),
  });
  await run.says(/^(?=.*roll)(?=.*no luck)(?=.*job\.ts:2)/im);
  await project.commitsMore();
  project.write({ 'job.ts': numbered({ label: `'fixed'` }) });
  await project.commitsMore('fixed');

  expect((await run.interrupt()).code).toBe(0);
  project.expectEachOnce();
});

test('suspend in the YAML holds the job until it is taken back', async ({ project }) => {
  const yaml = (suspend: boolean) => resourceFile('job: { entry: job.ts }', `suspend: ${suspend}`);
  project.write({ 'job.ts': numbered(), 'job.yaml': yaml(false) });
  const run = project.start(`run job.yaml --watch --storage state ${QUICK}`);
  await project.commitsMore();

  project.write({ 'job.yaml': yaml(true) });
  await run.says(/Suspended/);
  const url = await run.url();
  const [list, snapshots] = await Promise.all([project.run(`list --url ${url}`), project.snapshots()]);
  expect(list.stdout).toMatch(/Suspended/);
  expect(snapshots[0].kind).toBe('savepoint');
  project.expectEachOnce();

  project.write({ 'job.yaml': yaml(false) });
  await project.commitsMore();
  expect((await run.interrupt()).code).toBe(0);
  project.expectEachOnce();
});

test('a job that has ended waits for the next save, and starts empty if it is stateless', async ({
  project,
}) => {
  project.write({ 'job.ts': GREETER });
  const run = project.start('run job.ts --watch --port 0 --param who=you --set upgrade.mode=stateless');
  await run.says(/Finished/);
  project.write({ 'job.ts': GREETER.replace('hello', 'bye') });
  await eventually(() => run.output.stdout.includes('bye'));
  await run.says(/Finished[^]*Finished/);
  expect(await run.interrupt()).toMatchObject({ code: 0, stdout: 'hello you\nbye you\n' });
  expect(readdirSync(project.temporary)).toEqual([]);
});
