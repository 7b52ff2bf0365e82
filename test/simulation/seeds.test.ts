import { expect, test } from 'vitest';
import { describeFailure, simulate } from './simulate.js';

const BATCH = 50;
const FIRST_SEEDS = [1, 51, 101, 151];

test.each(FIRST_SEEDS)(`every guarantee holds for ${BATCH} seeds from %i`, async (first) => {
  for (let seed = first; seed < first + BATCH; seed++) {
    const run = await simulate(seed);
    if (run.violation) expect.fail(describeFailure(run));
  }
});

test('a seed replays exactly, whatever ran in between, and another seed does not', async () => {
  const seeds = [1_001, 1_002, 1_003, 1_004];
  const runs = new Map();
  for (const seed of seeds) runs.set(seed, await simulate(seed));
  for (const seed of seeds.toReversed()) expect(await simulate(seed)).toEqual(runs.get(seed));
  expect(new Set([...runs.values()].map(({ trace }) => trace.join())).size).toBe(seeds.length);
});
