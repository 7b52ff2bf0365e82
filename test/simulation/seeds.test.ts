import { createHook } from 'node:async_hooks';
import { expect, test, vi } from 'vitest';
import { Faults } from './faults.js';
import { Scenario } from './scenario.js';
import { describeFailure, simulate, type Run } from './simulate.js';
import { World } from './world.js';

// A seed is all computing, so it takes many times as long on a busy machine.
vi.setConfig({ testTimeout: 300_000 });

const BATCH = 25;
const FIRST_SEEDS = Array.from({ length: 4 }, (_, index) => 1 + index * BATCH);

/** A simulation that no longer reached these would pass and show little. */
const HARD_CASES = [
  'The running tasks have been adopted',
  'The other regions keep running',
  'restores records in flight',
  'node-1 is drained',
  'NodeUnreachable',
  '503 SlowDown',
  'deletes the job in the foreground',
  'A task did not stop within',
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

test('a run sets no real timer, does no I/O, and reads no real clock or random number', async () => {
  for (const seed of [1, 2, 3, 4, 5, 6]) {
    const spies = [vi.spyOn(Date, 'now'), vi.spyOn(performance, 'now'), vi.spyOn(Math, 'random')];
    const resources = new Set<string>();
    const hook = createHook({ init: (_id, type) => void resources.add(type) }).enable();
    const world = new World(seed);
    await new Scenario(world, new Faults(world)).run();
    hook.disable();
    const calls = spies.map(({ mock }) => mock.calls.length);
    vi.restoreAllMocks();

    expect(calls).toEqual([0, 0, 0]);
    expect([...resources].sort()).toEqual(['PROMISE', 'TickObject']);
  }
});
