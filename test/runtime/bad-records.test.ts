import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { defineJob, elements, fileSource, sequence, sideOutput, withChecks } from '../../src/index.js';
import { testJob } from '../../src/testing/index.js';
import { tempFolder } from '../support/cli.js';
import { batches, collector, resultsOf, startJob } from './harness.js';

const schema = z.object({ id: z.coerce.number().int(), tags: z.array(z.string()).default([]) });
const rejected = sideOutput('rejected');

function orders(onBadRecord?, lines = ['{"id":"1"}', '', '{oops', '{"id":2,"tags":[7]}', '{"id":3}']) {
  const path = `${tempFolder({ orders: lines.join('\n') })}/orders`;
  return fileSource({ path, format: 'jsonl', schema, onBadRecord });
}

const GOOD = [
  { id: 1, tags: [] },
  { id: 3, tags: [] },
];

test.each([
  [() => orders(), /orders, line 3: this is not JSON .* set "onBadRecord"/],
  [
    () => orders('fail', ['{"id":1}', '', '{"id":2,"tags":[7]}', '{oops', '']),
    /line 3: this does not fit the schema \(tags\.0: /,
  ],
  [() => elements([{ id: 1 }, null], { schema }), 'elements[1]: this does not fit the schema'],
  [() => sequence({ from: 1, to: 9, schema: z.number().max(7) }), 'the number 8 of the sequence: '],
  [() => withChecks(batches([['text']]), { schema }), 'a record of the split "0": '],
  [
    () => elements([1], { schema: z.number().refine(async () => true), onBadRecord: 'skip' }),
    'the schema returned a promise',
  ],
])('a bad record fails the job and names its place: %#', async (sourceOf, message) => {
  await expect(resultsOf((env) => env.from(sourceOf()))).rejects.toThrow(message);
});

test('skipping counts each one, and warns of many at once', async () => {
  const sink = collector();
  const source = withChecks(batches([[{ id: '1' }, 'a'], ['b', 'c'], ['d'], [{ id: 3 }]]), {
    schema,
    onBadRecord: 'skip',
  });
  const job = await startJob((env) => void env.from(source).name('orders').to(sink));
  await job.drained();
  expect(sink.records).toEqual(GOOD);
  expect(job.metrics()[0].user).toEqual([{ step: 'orders', name: 'bad_records', kind: 'counter', value: 4 }]);
  await job.cancel();
  expect(job.warnings).toEqual([
    expect.stringContaining('Step "orders" skipped a bad record: a record of the split "0"'),
    expect.stringContaining('Step "orders" skipped 3 bad records'),
  ]);
});

test('a side output gets each with its place and content, also across an edge', async () => {
  const [good, bad] = [collector(), collector()];
  const define = (env) => {
    const stream = env.from(orders(rejected));
    stream.to(good);
    stream.sideOutput(rejected).rebalance().to(bad);
  };
  const job = await startJob(define, { parallelism: 2 });
  await job.drained();
  expect(good.records).toEqual(GOOD);
  expect(bad.records.toSorted((a, b) => a.place.localeCompare(b.place))).toEqual([
    {
      place: expect.stringMatching(/orders, line 3$/),
      problem: expect.stringContaining('not JSON'),
      content: '{oops',
    },
    {
      place: expect.stringMatching(/orders, line 4$/),
      problem: expect.stringContaining('tags.0'),
      content: { id: 2, tags: [7] },
    },
  ]);
  expect(job.warnings).toEqual([]);
});

test.each([
  [(env) => env.from(orders('skip')).sideOutput(rejected), 'This source emits nothing to "rejected"'],
  [(env) => env.from({ ...batches(), schema: {} }), 'batches: "schema" must be a schema'],
  [(env) => env.from({ ...batches(), discovery: { intervalMs: 0, list: () => [] } }), '"discovery" must be'],
  [(env) => env.from(withChecks(orders(), { schema })), 'has a schema already'],
])('a mistake is refused when the job is defined: %#', async (define, message) => {
  await expect(startJob(define)).rejects.toThrow(message);
});

test("testJob applies the source's schema to what the test sends", async () => {
  const jobWith = (onBadRecord) =>
    defineJob('orders', (env) => {
      const stream = env.from(orders(onBadRecord)).uid('orders');
      stream.print().uid('good');
      if (onBadRecord) stream.sideOutput(rejected).print().uid('bad');
    });
  const [lenient, strict] = [await testJob(jobWith(rejected)), await testJob(jobWith(undefined))];
  onTestFinished(() => lenient.close());
  onTestFinished(() => strict.close());

  await lenient.input().sendAll([{ id: '1' }, 'text', { id: 3 }]);
  expect(lenient.output('good').records).toEqual(GOOD);
  expect(lenient.output('bad').records).toMatchObject([{ content: 'text' }]);
  await expect(strict.input().send('text')).rejects.toThrow('record 1 of those sent to "orders"');
});
