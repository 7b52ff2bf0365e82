// An async step between a source and its watermarks step must not mix up the splits' times.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { tumbling } from 'streamjob';
import { expect, test } from 'vitest';
import { upTo } from '../../src/support/lists.js';
import { eventually } from '../support/cli.js';
import { batches, collector, startJob } from './harness.js';

const later = (n) => nextTurn(n);
const oneByOne = (from, count) => upTo(count).map((index) => [from + 10 * index]);
const total = (sink) => sink.records.reduce((sum, count) => sum + count, 0);

function counted(stream, sink) {
  stream
    .withWatermarks({ timestamp: Number })
    .keyBy(() => 0)
    .window(tumbling(10))
    .process((all, _info, out) => out.emit(all.length))
    .to(sink);
}

test.each([
  ['side by side', Infinity, 1],
  ['one after another', 1, 1],
  ['side by side, through two async steps', Infinity, 2],
])('no record is late when splits are read %s', async (_, splitsAtOnce, steps) => {
  const source = { ...batches(oneByOne(5_000, 40), oneByOne(0, 40), oneByOne(9_000, 60)), splitsAtOnce };
  const sink = collector();
  const job = await startJob((env) =>
    counted(
      upTo(steps).reduce((stream) => stream.mapAsync(later, { capacity: 7 }), env.from(source)),
      sink,
    ),
  );
  await job.drained();
  expect(job.warnings).toEqual([]);
  expect(total(sink)).toBe(140);
});

test.each([
  ['is still read', [[[0], [10]]], 1],
  ['has ended', [[[500, 0]], [[600]]], 2],
])('restored calls of a split that %s are not late, and their windows close', async (_, splits, closed) => {
  const run = async (call, from?) => {
    const sink = collector();
    const finite = batches(...splits);
    const open = () => ({
      async *read(split) {
        yield* finite.open().read(split);
        if (Number(split.id) === splits.length - 1) await new Promise(() => {});
      },
    });
    const capacity = from ? 1 : 100;
    const define = (env) => counted(env.from({ ...finite, open }).mapAsync(call, { capacity }), sink);
    return { sink, job: await startJob(define, { from }) };
  };
  const before = await run(() => new Promise(() => {}));
  await eventually(() => before.job.metrics()[0].recordsIn === splits.flat(2).length);
  const after = await run(later, await before.job.checkpoint('stop'));
  await eventually(() => total(after.sink) === closed);
  expect(after.job.warnings).toEqual([]);
});
