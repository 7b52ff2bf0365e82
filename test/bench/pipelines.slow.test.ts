import { expect, test } from 'vitest';
import { filesFixture } from '../../bench/fixtures/files.js';
import { FILE_PIPELINES } from '../../bench/pipelines/files.js';
import { ourSide } from '../../bench/sides/node.js';
import { runOn } from '../../bench/sides/side.js';
import { CLI, tempFolder } from '../support/cli.js';

const BLOCK_RECORDS = 1_000;
/** Each of the eight files holds the block two and a half times. */
const EVENTS = 20_000;

test.each(Object.entries(FILE_PIPELINES))('the job %s gives its answer', async (workload, pipeline) => {
  const fixture = filesFixture(pipeline, tempFolder(), BLOCK_RECORDS);
  const order = { workload, backend: 'heap', events: EVENTS, parallelism: 2, checkpointMs: 60_000 } as const;

  const run = await runOn(ourSide(CLI), fixture, order);

  expect(run.rows).toBeGreaterThan(EVENTS / 20);
  expect(run).toMatchObject(await fixture.answer(EVENTS));
  // The only checkpoint is the final one, which follows the measured time.
  expect(run.checkpoints).toBe(0);
});
