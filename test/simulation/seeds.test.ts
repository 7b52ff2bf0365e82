import { expect, test } from 'vitest';
import { describeFailure, simulate, type Run } from './simulate.js';

const BATCH = 25;
const FIRST_SEEDS = Array.from({ length: 8 }, (_, index) => 1 + index * BATCH);

/** A simulation that no longer reached these would pass and show little. */
const HARD_CASES = [
  'The running tasks have been adopted',
  'The other regions run on',
  'holds the Lease now, so this JobManager stands by',
  'This replica steps down',
  'The new spec was refused',
  'records the phase RollingBack',
  'records the phase Suspended',
];

const runs = new Map<number, Run>();

async function runOf(seed: number) {
  if (!runs.has(seed)) runs.set(seed, await simulate(seed));
  return runs.get(seed)!;
}

test.each(FIRST_SEEDS)(`every guarantee holds for ${BATCH} seeds from %i`, async (first) => {
  for (let seed = first; seed < first + BATCH; seed++) {
    const run = await runOf(seed);
    if (run.violation) expect.fail(describeFailure(run));
  }
});

test('those seeds reach the hard cases', async () => {
  let missing = HARD_CASES;
  for (let seed = 1; seed <= FIRST_SEEDS.length * BATCH && missing.length > 0; seed++) {
    const story = (await runOf(seed)).trace.join('\n');
    missing = missing.filter((words) => !story.includes(words));
  }
  expect(missing).toEqual([]);
});

test('a seed replays exactly, whatever ran in between, and another seed does not', async () => {
  const seeds = [5, 4, 3, 2, 1];
  const stories = new Set();
  for (const seed of seeds) {
    const run = await runOf(seed);
    expect(await simulate(seed)).toEqual(run);
    stories.add(run.trace.join('\n'));
  }
  expect(stories.size).toBe(seeds.length);
});
