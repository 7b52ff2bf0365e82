import { expect } from 'vitest';
import { linesOf } from '../support/cli.js';
import { jobFile } from './helpers.js';
import { numbered, QUICK, test, type Project } from './project.js';

const COUNT = 2_000;
const RUN = `run job.ts ${QUICK} --storage state`;

const GAMBLE = jobFile(`env.from(elements([1])).map(() => {
  console.error('attempt');
  throw new Error('no luck');
}).name('gamble').print();`);

function childrenIn(stderr: string) {
  return [...stderr.matchAll(/Started a TaskManager as process (\d+)/g)].map(([, pid]) => Number(pid));
}

async function startUntilMidway(project: Project) {
  project.write({ 'job.ts': numbered({ to: COUNT }) });
  const run = project.start(`${RUN} --set restart.delay=0s --parallelism 2 --task-managers 2`);
  await project.commitsMore();
  return run;
}

async function expectAttempts(project: Project, settings: string, attempts: number) {
  const flags = settings.split(' ').map((setting) => `--set restart.${setting}`);
  const { code, stderr } = await project.write({ 'job.ts': GAMBLE }).run([RUN, ...flags].join(' '));
  expect(linesOf(stderr).filter((line) => line === 'attempt')).toHaveLength(attempts);
  expect(linesOf(stderr).at(-1)).toMatch(/^error: (?=.*gamble)(?=.*job\.ts:5)(?=.*no luck)/);
  expect(code).toBe(1);
}

test('a TaskManager that is killed midway is replaced, and each record is committed once', async ({
  project,
}) => {
  const run = await startUntilMidway(project);
  process.kill(childrenIn(run.output.stderr)[0], 'SIGKILL');

  const { code, stderr } = await run.ended;
  expect(code).toBe(0);
  expect(childrenIn(stderr)).toHaveLength(3);
  project.expectEachOnce(COUNT);
});

test('a killed run takes its children along, and a rerun resumes at another parallelism', async ({
  project,
}) => {
  const first = await startUntilMidway(project);
  first.child.kill('SIGKILL');
  // This waits for the children too, since they hold the same pipes.
  await first.ended;
  expect(project.rows().length).toBeLessThan(COUNT);
  const [newest] = await project.snapshots();
  expect(newest.kind).toBe('checkpoint');

  const second = await project.run(`${RUN} --parallelism 3`);
  expect(second).toMatchObject({ code: 0, stderr: expect.stringContaining(newest.path) });
  project.expectEachOnce(COUNT);
});

test('exhausted restarts end with the step and its line, and a rerun counts from zero', async ({
  project,
}) => {
  for (let round = 0; round < 2; round++) await expectAttempts(project, 'attempts=2 delay=0s', 3);
});

test.for([
  ['strategy=none', 1],
  ['strategy=failure-rate maxFailures=3 interval=1h delay=0s', 4],
  ['strategy=exponential-delay attempts=2 initialDelay=10ms maxDelay=50ms multiplier=2.5 jitter=0.2', 3],
] as const)('with %s, a job that always fails runs %i times', ([settings, attempts], { project }) =>
  expectAttempts(project, settings, attempts),
);
