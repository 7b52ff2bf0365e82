import { expect, test } from 'vitest';
import { tumbling } from '../../src/index.js';
import { finderOf } from '../../src/runtime/control/splits.js';
import { upTo } from '../../src/support/lists.js';
import { eventually } from '../support/cli.js';
import { collector, faucet, sorted, startJob } from './harness.js';

/** Shards that the test adds and fills. One that holds END is finished there. */
const END = Symbol('end');
function shards(first: Record<string, unknown[]> = {}) {
  const contents = new Map(Object.entries(first));
  const all = () => [...contents.keys()].map((id) => ({ id, position: 0 }));
  const listings = new Map<number, number>();
  const source = {
    name: 'shards',
    contents,
    failure: undefined,
    /** Resolves once each subtask has listed twice more, and so has taken up what there is now. */
    async looked(parallelism: number) {
      listings.clear();
      await eventually(() => upTo(parallelism).every((subtask) => listings.get(subtask) > 2));
    },
    splits: ({ restored }) => restored ?? all(),
    discovery: {
      intervalMs: 5,
      list({ subtask }) {
        listings.set(subtask, (listings.get(subtask) ?? 0) + 1);
        if (source.failure) throw source.failure;
        return all();
      },
    },
    open: ({ signal }) => ({
      async *read({ id, position }) {
        while (!signal.aborted && contents.get(id)[position] !== END) {
          if (position < contents.get(id).length)
            yield { records: [contents.get(id)[position]], position: ++position };
          else await new Promise((resolve) => setTimeout(resolve, 2));
        }
      },
    }),
  };
  return source;
}

test('each split is read once through adoption, restarts and rescales, whoever was dealt it', async () => {
  const source = shards(Object.fromEntries(upTo(6).map((n) => [`first-${n}`, [`first-${n}`, END]])));
  const sink = collector();
  const expected = () => [...source.contents.values()].flat().filter((record) => record !== END);
  let from;
  for (const [round, parallelism] of [3, 2, 2, 4].entries()) {
    const job = await startJob((env) => void env.from(source).uid('shards').to(sink), { parallelism, from });
    job.tell({ type: 'adopt', abortedThrough: 0 });
    for (const [id, records] of source.contents)
      if (!records.includes(END)) records.push(`${id} in ${round}`);
    for (const n of upTo(4))
      source.contents.set(`${round}-${n}`, n % 2 ? [`${round}-${n}`] : [`${round}-${n}`, END]);
    await eventually(() => sink.records.length >= expected().length);
    await source.looked(parallelism);
    from = await job.checkpoint('stop');
    await job.cancel();
    expect(sorted(sink.records)).toEqual(sorted(expected()));
    expect(job.reports.filter(({ state }) => state === 'drained')).toEqual([]);
  }
});

test('a failed listing is a warning, and the next one counts', async () => {
  const source = shards();
  source.failure = new Error('no route');
  const sink = collector();
  const job = await startJob((env) => void env.from(source).to(sink));
  await eventually(() => job.warnings.length > 0);
  expect(job.warnings[0]).toBe('Step "shards": Could not look for new input, and will retry: no route');
  source.contents.set('late', [1]);
  source.failure = undefined;
  await eventually(() => sink.records.length === 1);
});

test('a subtask without splits holds no window back, and a new split has its own watermark', async () => {
  const [a, b] = upTo(20)
    .map(String)
    .filter((id) => finderOf(id, 2) === 0);
  const source = shards();
  const sink = collector();
  const define = (env) =>
    void env
      .from(source)
      .withWatermarks({ timestamp: (time) => time })
      .windowAll(tumbling(10))
      .sum(() => 1)
      .map(({ start, sum }) => `${start}: ${sum}`)
      .to(sink);
  const job = await startJob(define, { parallelism: 2 });
  const hasRead = (count) =>
    eventually(() => job.metrics().some((task) => task.chain === 0 && task.recordsIn === count));

  source.contents.set(a, [1, 2, 15]);
  await eventually(() => sink.records.length === 1);
  source.contents.set(b, []);
  await source.looked(2);
  source.contents.get(a).push(35, END);
  await hasRead(4);
  source.contents.get(b).push(16, END);
  await eventually(() => sink.records.length === 2);

  // All splits are finished, but more may come, so the last window stays open.
  await job.checkpoint();
  expect(sink.records).toEqual(['0: 2', '10: 2']);
  source.contents.set('last', [36, 50, END]);
  await eventually(() => sink.records.length === 3);
  expect(sink.records[2]).toBe('30: 2');
});

test('a reader hears of completed checkpoints one at a time, and its failure is a warning', async () => {
  const source = shards({ only: [] });
  const calls = [];
  const committed = (splits) => new Promise((resolve, reject) => calls.push({ splits, resolve, reject }));
  const sink = collector();
  const job = await startJob(
    (env) =>
      void env.from({ ...source, open: (context) => ({ ...source.open(context), committed }) }).to(sink),
  );

  for (const record of [1, 2, 3, 4]) {
    source.contents.get('only').push(record);
    await eventually(() => sink.records.length === record);
    const { id } = await job.checkpoint();
    if (record < 4) job.tell({ type: 'checkpointCommitted', checkpointId: id });
  }
  expect(calls.map(({ splits }) => splits)).toEqual([[{ id: 'only', position: 1 }]]);
  calls[0].reject(new Error('no group'));
  await eventually(() => calls.length === 2);
  expect(calls[1].splits).toEqual([{ id: 'only', position: 3 }]);
  calls[1].resolve();
  expect(job.warnings).toEqual([expect.stringContaining('no group')]);
  await job.checkpoint();
});

test("a source's metrics are those of its step", async () => {
  const source = faucet();
  const open = ({ metrics }) => {
    metrics.gauge('lag', () => 7);
    return source.open();
  };
  const job = await startJob(
    (env) =>
      void env
        .from({ ...source, open })
        .map(String)
        .to(collector()),
  );
  expect(job.metrics()[0].user).toEqual([{ step: 'faucet', name: 'lag', kind: 'gauge', value: 7 }]);
});

test('with keyOf, a finished split is read again when it grows and forgotten when it is gone, through rescales', async () => {
  const logs = new Map(upTo(6).map((n) => [`log-${n}`, [`${n}: first`]]));
  const held = new Map();
  const source = {
    name: 'logs',
    splits: ({ restored }) => restored ?? [...logs.keys()].map((id) => ({ id, position: 0 })),
    discovery: {
      intervalMs: 5,
      keyOf: ({ id }) => `key of ${id}`,
      list({ subtask }, { splits }) {
        held.set(subtask, splits);
        return [...logs].map(([id, lines]) => {
          const split = splits.find((split) => split.id === id) ?? { id, position: 0 };
          return split.position < lines.length ? { id, position: split.position } : split;
        });
      },
    },
    open: () => ({
      read: ({ id, position }) => [{ records: logs.get(id).slice(position), position: logs.get(id).length }],
    }),
  };
  const sink = collector();
  const expected = [...logs.values()].flat();
  let from;
  for (const [round, parallelism] of [3, 2, 4].entries()) {
    held.clear();
    const job = await startJob((env) => void env.from(source).uid('logs').to(sink), { parallelism, from });
    job.tell({ type: 'adopt', abortedThrough: 0 });
    await eventually(() => sink.records.length >= expected.length);
    logs.delete(`log-${round}`);
    logs.set(`new-${round}`, []);
    for (const [id, lines] of logs) {
      lines.push(`${id} in ${round}`);
      expected.push(`${id} in ${round}`);
    }
    const finishedIds = () => [...held.values()].flat().map(({ id, done }) => done && id);
    await eventually(() => sink.records.length >= expected.length);
    await eventually(() => String(sorted(finishedIds())) === String(sorted([...logs.keys()])));
    from = await job.checkpoint('stop');
    await job.cancel();
    expect(sorted(sink.records)).toEqual(sorted(expected));
  }
});
