import { existsSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { eventually, linesOf } from '../support/cli.js';
import { jobFile, resourceFile } from './helpers.js';
import { numbered, QUICK, test } from './project.js';

test.for(['SIGINT', 'SIGTERM'])(
  '%s to the whole process group stops with a savepoint, from which the printed flag goes on',
  async (signal, { project }) => {
    project.write({ 'job.ts': numbered() });
    const first = project.start(`run job.ts ${QUICK} --task-managers 1`, { detached: true });
    await project.commitsMore();
    process.kill(-first.child.pid!, signal);
    const { code, stderr } = await first.ended;
    expect(stderr).not.toMatch(/warning:|error:/);
    expect(code).toBe(0);
    project.expectEachOnce();

    const [flag] = /--from-savepoint \S+/.exec(stderr)!;
    const second = project.start(`run job.ts ${QUICK} ${flag}`);
    await project.commitsMore();
    expect((await second.interrupt()).code).toBe(0);
    project.expectEachOnce();
  },
);

test('a second Ctrl-C ends a stop that cannot finish', async ({ project }) => {
  project.write({
    'job.ts': jobFile(`env.from(sequence({ from: 1 })).map(() => {
      for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    }).print();`),
  });
  const run = project.start('run job.ts --port 0');
  const url = await run.url();
  await eventually(async () => (await (await fetch(`${url}/jobs`)).text()).includes('RUNNING'));
  run.child.kill('SIGINT');
  await run.says(/Stopping/);
  await eventually(() => !run.child.kill('SIGINT'));
  expect((await run.ended).code).toBe(1);
  expect(readdirSync(project.temporary)).toEqual([]);
});

test('a savepoint leaves the job running, and a moved one restores at another parallelism', async ({
  project,
}) => {
  project.write({ 'job.ts': numbered() });
  const first = project.start(`run job.ts ${QUICK} --storage state --parallelism 2`);
  await project.commitsMore();
  const url = await first.url();
  const taken = await project.run(`savepoint --url ${url}`);
  await project.commitsMore();
  expect(JSON.parse((await project.run(`list --json --url ${url}`)).stdout)).toMatchObject([
    { name: 'numbered', phase: 'Running', restarts: 0, lastSavepoint: taken.stdout.trim() },
  ]);

  const stopped = await project.run(`stop --url ${url}`);
  expect([taken.code, stopped.code, (await first.ended).code]).toEqual([0, 0, 0]);
  const savepoints = (await project.snapshots()).filter(({ kind }) => kind === 'savepoint');
  expect(savepoints.map(({ path }) => `${path}\n`)).toEqual([stopped.stdout, taken.stdout]);

  renameSync(stopped.stdout.trim(), join(project.folder, 'moved'));
  rmSync(join(project.folder, 'state'), { recursive: true });
  const second = project.start(`run job.ts ${QUICK} --storage other --parallelism 3 --from-savepoint moved`);
  await project.commitsMore();
  expect((await second.interrupt()).code).toBe(0);
  project.expectEachOnce();
});

test('--from-savepoint acts on each run, and restore.from in a file once', async ({ project }) => {
  project.write({ 'job.ts': jobFile('env.from(sequence({ from: 1, perSecond: 200 })).print();') });
  async function printed(args: string) {
    const run = project.start(`run ${args} --port 0 --storage state`);
    await eventually(() => run.output.stdout);
    const numbers = linesOf((await run.interrupt()).stdout).map(Number);
    return { first: numbers[0], next: numbers.at(-1)! + 1 };
  }

  const { next } = await printed('job.ts');
  const [{ path }] = await project.snapshots();
  for (let round = 0; round < 2; round++) {
    expect((await printed(`job.ts --from-savepoint ${path}`)).first).toBe(next);
  }
  project.write({ 'job.yaml': resourceFile('job: { entry: job.ts }', `restore: { from: "${path}" }`) });
  const restored = await printed('job.yaml');
  expect(restored.first).toBe(next);
  expect((await printed('job.yaml')).first).toBe(restored.next);
});

test.for([
  ['stop', 0],
  ['stop --drain', 1],
] as const)('%s fires %i open windows', async ([command, fired], { project }) => {
  project.write({
    'job.ts': `import { tumbling } from 'streamjob';\n${jobFile(`
      const numbers = env.from(sequence({ from: 1, perSecond: 200 }));
      numbers.print();
      numbers
        .withWatermarks({ timestamp: (number) => number })
        .keyBy(() => 'all')
        .window(tumbling('1h'))
        .reduce((a, b) => Math.max(a, b))
        .to(fileSink({ path: 'out', format: 'jsonl' }));`)}`,
  });
  const run = project.start('run job.ts --port 0');
  await eventually(() => run.output.stdout);
  const stopped = await project.run(`${command} --url ${await run.url()}`);
  const { code, stdout } = await run.ended;
  expect([stopped.code, code]).toEqual([0, 0]);
  expect(existsSync(stopped.stdout.trim())).toBe(true);
  expect(project.rows()).toEqual(Array(fired).fill(Number(linesOf(stdout).at(-1))));
});

test.for([true, false])('cancel takes no savepoint, and obeys onCancel: %s', async (keeps, { project }) => {
  project.write({ 'job.ts': numbered() });
  const run = project.start(`run job.ts ${QUICK} --storage state --set checkpoints.retain.onCancel=${keeps}`);
  await project.commitsMore();
  expect(await project.run(`cancel --url ${await run.url()}`)).toMatchObject({ code: 0, stdout: '' });
  expect(await run.ended).toMatchObject({ code: 0, stderr: expect.stringContaining('Canceled') });

  const kinds = new Set((await project.snapshots()).map(({ kind }) => kind));
  expect([...kinds]).toEqual(keeps ? ['checkpoint'] : []);
  const files = readdirSync(join(project.folder, 'state'), { recursive: true });
  expect(files.some((name) => String(name).endsWith('_metadata'))).toBe(keeps);
  project.expectEachOnce();
});
