// Watermarks of splits that are quiet, held up, missing or far ahead.
import { setTimeout as delay } from 'node:timers/promises';
import { Registry } from 'prom-client';
import { tumbling } from 'streamjob';
import { expect, onTestFinished, test } from 'vitest';
import { exportTaskMetrics } from '../../src/runtime/metrics/task-metrics.js';
import { WatermarkAlignment } from '../../src/runtime/jobmanager/task-managers/watermark-alignment.js';
import { upTo } from '../../src/support/lists.js';
import { eventually } from '../support/cli.js';
import { batches, collector, faucet, startJob } from './harness.js';

const counts = (stream, size) =>
  stream
    .keyBy(() => 0)
    .window(tumbling(size))
    .sum(() => 1);
const inBatches = (from, count, size) =>
  upTo(count / size).map((batch) => upTo(size).map((index) => from + batch * size + index));
const total = (sums) => sums.reduce((all, { sum }) => all + sum, 0);

/** Plays the heartbeats that carry aligned watermarks from task to task. Returns the last ones. */
function relayWatermarks(job) {
  const alignment = new WatermarkAlignment();
  const relayed = { groups: [] };
  const timer = setInterval(() => {
    const groups = alignment.onEvent({ type: 'heartbeat', taskManager: 1, metrics: job.metrics() });
    if (!groups) return;
    job.tell({ type: 'alignWatermarks', groups });
    relayed.groups = groups;
  }, 1);
  onTestFinished(() => clearInterval(timer));
  return relayed;
}

test('a subtask without a split neither holds time back nor ends it', async () => {
  const [source, sink] = [faucet(), collector()];
  const job = await startJob(
    (env) => counts(env.from(source).withWatermarks({ timestamp: Number, idleness: 8 }), 10).to(sink),
    { parallelism: 2 },
  );
  source.push(1, 25);
  await eventually(() => sink.records.length > 0);
  // The one split goes idle too, and that reaches the window.
  await eventually(() => job.metrics().every(({ chain, idle }) => chain === 0 || idle));
  source.push(26, 40);
  await eventually(() => sink.records.length > 1);
  expect(sink.records.map(({ start, sum }) => [start, sum])).toEqual([
    [0, 1],
    [20, 2],
  ]);
  await job.cancel();
});

test('time spent blocked is not idle time', async () => {
  const sink = collector();
  let writes = 0;
  const blocking = {
    name: 'blocking',
    open: () => ({ write: () => (writes++ < 6 ? delay(60) : undefined) }),
  };
  const job = await startJob((env) => {
    const source = batches(inBatches(0, 1_000, 50), inBatches(5_000, 1_000, 50));
    const timed = env.from(source).withWatermarks({ timestamp: Number, idleness: 8 });
    timed.to(blocking);
    counts(timed, 100).to(sink);
  });
  await job.drained();
  expect([total(sink.records), job.metrics().some(({ lateRecords }) => lateRecords > 0)]).toEqual([
    2_000,
    false,
  ]);
});

test('one aligned split at parallelism 2 is read to its end', async () => {
  const sink = collector();
  const alignment = { maxDrift: 100 };
  const job = await startJob(
    (env) =>
      env
        .from(batches(inBatches(0, 10_000, 500)))
        .withWatermarks({ timestamp: Number, alignment })
        .to(sink),
    { parallelism: 2 },
  );
  relayWatermarks(job);
  await job.drained();
  expect(sink.records).toHaveLength(10_000);
});

test('a split waits for a slower one in its own subtask', async () => {
  const sink = collector();
  const source = batches(inBatches(0, 1_000, 10), inBatches(0, 1_000, 100));
  const job = await startJob((env) =>
    env
      .from(source)
      .withWatermarks({ timestamp: Number, alignment: { maxDrift: 50 } })
      .to(sink),
  );
  await job.drained();
  let newest = 0;
  const lags = sink.records.map((time) => (newest = Math.max(newest, time)) - time);
  // A split is paused between batches, so it may be one batch further ahead.
  expect([lags.length, Math.max(...lags) <= 50 + 100]).toEqual([2_000, true]);
});

test('a source waits for another of its group, until that one catches up', async () => {
  const [slow, fast, sink] = [faucet(), faucet(), collector()];
  const options = { timestamp: Number, alignment: { group: 'both', maxDrift: 100 } };
  const job = await startJob((env) =>
    env.from(slow).withWatermarks(options).union(env.from(fast).withWatermarks(options)).to(sink),
  );
  const relayed = relayWatermarks(job);
  slow.push(0);
  fast.push(500);
  await eventually(() => sink.records.length === 2);
  await eventually(() => relayed.groups.length === 2);
  fast.push(501);
  await fast.fetched();
  // The barrier would push the record through to the sink, if the source had emitted it.
  await job.checkpoint();
  expect(sink.records).toHaveLength(2);
  slow.push(450);
  await eventually(() => sink.records.includes(501));
});

test("a job's own metrics are served with the step's name", async () => {
  const measuring = ({ metrics }) => {
    const [seen, sizes] = [metrics.counter('seen'), metrics.histogram('size', [1, 10])];
    metrics.gauge('answer', () => 42);
    return { onRecord: (size) => [seen.add(), sizes.observe(size)] };
  };
  const job = await startJob((env) =>
    env
      .from(batches([[1, 5, 50]]))
      .keyBy(String)
      .process(measuring)
      .name('a "b"')
      .to(collector()),
  );
  await job.drained();
  const registry = new Registry();
  exportTaskMetrics(registry, 'job', () => job.metrics().map((metrics) => ({ chainName: 'chain', metrics })));
  const lines = (await registry.metrics()).split('\n').filter((line) => line.startsWith('streamjob_user'));
  expect(lines.map((line) => line.replace(/\{.*step="a \\"b\\"",/, '{'))).toEqual([
    'streamjob_user_counter_total{metric="seen"} 3',
    'streamjob_user_gauge{metric="answer"} 42',
    'streamjob_user_histogram_bucket{metric="size",le="1"} 1',
    'streamjob_user_histogram_bucket{metric="size",le="10"} 2',
    'streamjob_user_histogram_bucket{metric="size",le="+Inf"} 3',
    'streamjob_user_histogram_sum{metric="size"} 56',
    'streamjob_user_histogram_count{metric="size"} 3',
  ]);
});
