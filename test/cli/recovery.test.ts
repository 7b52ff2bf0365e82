import { join } from 'node:path';
import { expect, test } from 'vitest';
import { committedLines, eventually, linesOf, runCli, startCli, tempFolder } from '../support/cli.js';
import { jobFile } from './helpers.js';

const COUNT = 3_000;
const KEYS = 7;

// Each number comes with how many its key has seen, so lost or repeated state shows as well.
const NUMBERED = jobFile(`
  env
    .from(sequence({ from: 1, to: ${COUNT}, perSecond: 1000 }))
    .keyBy((number) => number % ${KEYS})
    .process((ctx) => {
      const seen = ctx.valueState<number>('seen');
      return {
        onRecord(number, out) {
          seen.set((seen.get() ?? 0) + 1);
          out.emit({ number, place: ctx.key + '/' + seen.get() });
        },
      };
    })
    .to(fileSink({ path: 'out', format: 'jsonl' }));`);

const RUN =
  'run job.ts --port 0 --storage state --set checkpoints.interval=100ms --set restart.delay=0s'.split(' ');

function expectEachOnce(cwd: string) {
  const rows = committedLines(join(cwd, 'out')).map((line) => JSON.parse(line));
  const numbers = Array.from({ length: COUNT }, (_, index) => index + 1);
  expect(rows.map(({ number }) => number).sort((a, b) => a - b)).toEqual(numbers);
  const places = numbers.map((number) => `${number % KEYS}/${Math.ceil(number / KEYS)}`);
  expect(rows.map(({ place }) => String(place)).sort()).toEqual(places.sort());
}

function childrenIn(stderr: string) {
  return [...stderr.matchAll(/Started a TaskManager as process (\d+)/g)].map(([, pid]) => Number(pid));
}

async function startUntilMidway(cwd: string) {
  const run = startCli([...RUN, '--parallelism', '2', '--task-managers', '2'], { cwd });
  await eventually(() => committedLines(join(cwd, 'out')).length > 0);
  return run;
}

test('a TaskManager that is killed midway is replaced, and each record is committed once', async () => {
  const cwd = tempFolder({ 'job.ts': NUMBERED });
  const run = await startUntilMidway(cwd);
  process.kill(childrenIn(run.output.stderr)[0], 'SIGKILL');

  const { code, stderr } = await run.ended;
  expect(code, stderr).toBe(0);
  expect(childrenIn(stderr)).toHaveLength(3);
  expectEachOnce(cwd);
});

test('a killed run takes its children along, and a rerun goes on at another parallelism', async () => {
  const cwd = tempFolder({ 'job.ts': NUMBERED });
  const first = await startUntilMidway(cwd);
  first.child.kill('SIGKILL');
  // This waits for the children too, since they hold the same pipes.
  await first.ended;
  expect(committedLines(join(cwd, 'out')).length).toBeLessThan(COUNT);
  const snapshots = JSON.parse((await runCli(['snapshots', 'state', '--json'], { cwd })).stdout);
  expect(snapshots[0].kind).toBe('checkpoint');

  const second = await runCli([...RUN, '--parallelism', '3'], { cwd });
  expect(second.code, second.stderr).toBe(0);
  expect(second.stderr).toContain(snapshots[0].path);
  expectEachOnce(cwd);
});

test('exhausted restarts end with the step and its line, and a rerun counts anew', async () => {
  const cwd = tempFolder({
    'job.ts': jobFile(`env.from(elements([1])).map(() => {
      console.error('attempt');
      throw new Error('no luck');
    }).name('gamble').print();`),
  });
  for (let round = 0; round < 2; round++) {
    const { code, stderr } = await runCli([...RUN, '--set', 'restart.attempts=2'], { cwd });
    expect(linesOf(stderr).filter((line) => line === 'attempt')).toHaveLength(3);
    expect(linesOf(stderr).at(-1)).toMatch(/^error: (?=.*gamble)(?=.*job\.ts:5)(?=.*no luck)/);
    expect(code).toBe(1);
  }
});
