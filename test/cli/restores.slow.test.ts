// These tests show what a restore remembers and checks, as a user meets it.
import { expect } from 'vitest';
import { eventually } from '../support/cli.js';
import { jobFile } from './helpers.js';
import { numbered, QUICK, test } from './project.js';

const TEN = Date.UTC(2024, 0, 1, 10);
const RUN = `run job.ts ${QUICK} --storage state`;

/** Counts the times of `times.json` for each minute. The source never ends, and continues where it was. */
const MINUTES = `import { readFileSync } from 'node:fs';
import { tumbling } from 'streamjob';
${jobFile(`
  const times = {
    name: 'times',
    splits: ({ restored }) => restored ?? [{ id: 'all', position: 0 }],
    open: () => ({
      async *read({ position }) {
        for (;;) {
          const all = JSON.parse(readFileSync('times.json', 'utf8'));
          if (position < all.length) yield { records: [all[position]], position: ++position };
          await new Promise((resolve) => setTimeout(resolve, 20));
        }
      },
    }),
  };
  env
    .from(times)
    .withWatermarks({ timestamp: (second) => ${TEN} + second * 1000 })
    .keyBy(() => 'all')
    .window(tumbling('1m'))
    .sum(() => 1)
    .map(({ start, sum }) => (start - ${TEN}) / 60_000 + '=' + sum)
    .to(fileSink({ path: 'out', format: 'jsonl' }));`)}`;

test.for(['SIGINT', 'SIGKILL'])(
  'a closed window stays closed after %s and a rescale',
  async (signal, { project }) => {
    project.write({ 'job.ts': MINUTES, 'times.json': '[1, 2, 61]' });
    const first = project.start(RUN);
    await eventually(() => project.rows().length > 0);
    first.child.kill(signal);
    await first.ended;

    project.write({ 'times.json': '[1, 2, 61, 30, 121]' });
    const second = project.start(`${RUN} --parallelism 2`);
    await eventually(() => project.rows().includes('1=1'));
    expect((await second.interrupt()).stderr).toMatch(/Dropped 1 late record\..*A larger outOfOrderness/);
    expect(project.rows().map(String).toSorted()).toEqual(['0=2', '1=1']);
  },
);

test('an outlier is the diagnosis and the advice at the stop, and a reset undoes it', async ({ project }) => {
  const outlier = 20_000_000;
  project.write({ 'job.ts': MINUTES, 'times.json': `[1, ${outlier}, 2, 3, 4]` });
  const first = project.start(RUN);
  const named = `the record ${outlier} is dated 2024-08-19`;
  await first.says(new RegExp(`warning:.*${named}`));
  await first.says(/late records/);
  const url = await first.url();
  await eventually(async () => (await project.run(`status --url ${url}`)).stdout.includes(named));
  expect((await first.interrupt()).stderr).toMatch(new RegExp(`Dropped \\d late records?\\. .*${named}`));

  project.write({ 'times.json': `[1, ${outlier}, 2, 3, 4, 61, 62, 121]` });
  const second = project.start(`${RUN} --set restore.resetWatermarks=true`);
  await eventually(() => project.rows().includes('1=2'));
  expect((await second.interrupt()).stderr).not.toContain('Dropped');
});

test('a drain does not invite a rerun, and a rerun is warned', async ({ project }) => {
  project.write({ 'job.ts': MINUTES, 'times.json': '[1, 61]' });
  const first = project.start(RUN);
  await eventually(() => project.rows().length > 0);
  await project.run(`stop --drain --url ${await first.url()}`);
  const { stderr } = await first.ended;
  expect(stderr).toContain('The drain has closed its windows early');
  expect(stderr).not.toContain('run it again');
  await project.start(RUN).says(/warning: The snapshot was taken by a stop with --drain/);
});

test('an upgrade that changes the type of its keys is rolled back', async ({ project }) => {
  project.write({ 'job.ts': numbered() });
  const run = project.start(`run job.ts --watch ${QUICK}`);
  await project.commitsMore();
  project.write({ 'job.ts': numbered().replace(/=> (number % \d+)/, '=> String($1)') });
  await run.says(/error:.*has the type string, but the restored state has keys of the type number/);
  await project.commitsMore();
  expect((await run.interrupt()).code).toBe(0);
  project.expectEachOnce();
});

test('a source whose beginning has changed is warned of, and continues', async ({ project }) => {
  const run = (from, list) =>
    project
      .write({
        'job.ts': jobFile(
          `env.from(sequence({ from: ${from}, to: ${from + 1} })).union(env.from(elements(${list}))).print();`,
        ),
      })
      .run('run job.ts --port 0 --storage state');
  await run(1, '[{ id: 1 }]');
  const appended = await run(1, '[{ id: 1 }, { id: 2 }]');
  expect([appended.stdout, appended.stderr.includes('warning')]).toEqual(['{"id":2}\n', false]);
  const { stdout, stderr } = await run(2, '[{ id: 0 }, { id: 2 }]');
  expect(stdout).toBe('3\n');
  expect(stderr).toMatch(/"from" is now 2, but the sequence began at 1/);
  expect(stderr).toMatch(/The first 2 elements have been read, and have changed since/);
});
