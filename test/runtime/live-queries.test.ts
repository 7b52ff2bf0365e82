import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { LIVE_QUERY_LIMITS } from '../../src/rest/live-queries.js';
import { toStoredKey } from '../../src/graph/keys.js';
import { session, sliding, tumbling } from '../../src/index.js';
import { keyText, parseKey } from '../../src/runtime/jobmanager/live-queries/key-text.js';
import { Tap } from '../../src/runtime/operators/tap.js';
import { sample } from '../../src/runtime/live-queries/live-query.js';
import { valueText } from '../../src/runtime/live-queries/text.js';
import { systemClock } from '../../src/support/clock.js';
import { eventually } from '../support/cli.js';
import { collector, faucet, startJob } from './harness.js';

const HOUR = 3_600_000;
const iso = (time) => new Date(time).toISOString();
const span = (start, end) => `${iso(start)} to ${iso(end)}`;

/** The source is step 0, in chain 0. `build` gets records of { key, time }, with event time, by key. */
async function startQueried(build, stateBackend = {}, sink = collector()) {
  const source = faucet();
  const job = await startJob(
    (env) => {
      const timed = env.from(source).withWatermarks({ timestamp: ({ time }) => time, outOfOrderness: '1h' });
      build(timed.keyBy(({ key }) => key)).to(sink);
    },
    { spec: { stateBackend } },
  );
  let lastId = 0;
  async function runQuery(chain, query) {
    const queryId = ++lastId;
    job.tell({ type: 'liveQuery', queryId, task: { chain, subtask: 0, attempt: 1 }, query });
    return (await eventually(() => job.reports.find((report) => report.queryId === queryId))).result;
  }
  let sent = 0;
  async function send(...records) {
    source.push(...records);
    sent += records.length;
    await eventually(() => job.metrics().some(({ chain, recordsIn }) => chain === 1 && recordsIn >= sent));
  }
  const readKey = (key) => runQuery(1, { kind: 'key', step: 2, key: toStoredKey(key) });
  return { job, source, sink, runQuery, send, readKey };
}

const everyKind = (keyed) =>
  keyed.process((ctx) => {
    const last = ctx.valueState('last');
    const times = ctx.listState('times');
    const byTime = ctx.mapState('by-time');
    const sum = ctx.reducingState('sum', (a, b) => a + b);
    const count = ctx.aggregatingState('count', { create: () => ({ n: 0 }), add: ({ n }) => ({ n: n + 1 }) });
    return {
      onRecord({ time, forget }, out) {
        if (forget) return byTime.delete(['at', time]);
        last.set(new Map([[time, BigInt(time)]]));
        times.add(time);
        byTime.set(['at', time], true);
        sum.add(time);
        count.add(time);
        ctx.timers.atEventTime(time + 1);
        out.emit(sum.get());
      },
      onTimer() {},
    };
  });

describe.each([
  ['on the heap', { type: 'hashmap' }],
  ["in RocksDB's cache", { type: 'rocksdb' }],
  ["in RocksDB's files", { type: 'rocksdb', writeBackCacheSize: '1Ki' }],
])('a look at a key %s', (_where, backend) => {
  test('shows each kind of state and the timers, as they are now', async () => {
    const { job, send, readKey } = await startQueried(everyKind, backend);
    await send({ key: 'a', time: 2 }, { key: 'b', time: 5 });
    await job.checkpoint();
    await send({ key: 'a', time: 1 }, { key: 'a', time: 2, forget: true });

    expect(await readKey('a')).toEqual({
      kind: 'key',
      truncated: false,
      entries: [
        { state: 'last', value: 'Map(1) { 1 => 1n }' },
        { state: 'times', scope: 'element 0', value: '2' },
        { state: 'times', scope: 'element 1', value: '1' },
        { state: 'by-time', scope: "entry [ 'at', 1 ]", value: 'true' },
        { state: 'sum', value: '3' },
        { state: 'count', value: '{ n: 2 }' },
        { state: 'event-time timer', value: iso(2) },
        { state: 'event-time timer', value: iso(3) },
      ],
    });
  });

  test('creates nothing, and may come during a checkpoint', async () => {
    const { job, send, readKey, sink } = await startQueried(everyKind, backend);
    expect((await readKey('a')).entries).toEqual([]);
    expect((await job.checkpoint()).steps.map(({ parts }) => parts[0].type)).toEqual(['operator-list']);

    for (let round = 1; round <= 3; round++) {
      await send({ key: 'a', time: 1 });
      const taken = job.checkpoint();
      await Promise.all([readKey('a'), readKey('absent'), taken]);
    }
    expect(sink.records).toEqual([1, 2, 3]);
  });

  test('is truncated at the limit', async () => {
    const { send, readKey } = await startQueried(everyKind, backend);
    await send(...Array.from({ length: 150 }, (_, time) => ({ key: 7, time })));
    const { entries, truncated } = await readKey(7);
    const times = entries.filter(({ state }) => state === 'times').map(({ value }) => Number(value));
    expect(times).toEqual([...Array(LIVE_QUERY_LIMITS.entriesPerState).keys()]);
    expect(truncated).toBe(true);
  });

  test('shows windows, slices, sessions and waiting records', async () => {
    const entriesOf = async (build) => {
      const { send, readKey } = await startQueried(build, backend);
      await send({ key: 'a', time: 1 }, { key: 'b', time: 2 }, { key: 'a', time: 25 });
      return (await readKey('a')).entries.map((entry) => Object.values(entry));
    };
    const collecting = { create: () => [], add: (times, { time }) => [...times, time] };
    expect(await entriesOf((keyed) => keyed.window(tumbling(10)).aggregate(collecting))).toEqual([
      ['window', span(0, 10), '[ 1 ]'],
      ['window', span(20, 30), '[ 25 ]'],
    ]);
    expect(await entriesOf((keyed) => keyed.window(sliding(20, 10)).sum('time'))).toEqual([
      ['slice', span(0, 10), '1'],
      ['slice', span(20, 30), '25'],
    ]);
    expect(await entriesOf((keyed) => keyed.window(session(10)).sum('time'))).toEqual([
      ['window', span(1, 11), '1'],
      ['window', span(25, 35), '25'],
    ]);
  });
});

test('a look hides what has expired, and refreshes nothing', async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: 0 });
  onTestFinished(() => void vi.useRealTimers());
  const { send, readKey } = await startQueried((keyed) =>
    keyed.process((ctx) => {
      const hidden = ctx.valueState('hidden', { ttl: { duration: '1h', refresh: 'on-read-and-write' } });
      const kept = ctx.valueState('kept', { ttl: { duration: '1h', visibility: 'until-cleaned-up' } });
      return { onRecord: () => [hidden.set(1), kept.set(2)] };
    }),
  );
  await send({ key: 'a', time: 0 });
  const before = (await readKey('a')).entries;
  expect(before.map(({ scope }) => scope.split(' ')[0])).toEqual(['expires', 'expires']);

  vi.setSystemTime(0.9 * HOUR);
  expect((await readKey('a')).entries).toEqual(before);
  vi.setSystemTime(1.5 * HOUR);
  expect((await readKey('a')).entries).toEqual([
    { state: 'kept', scope: before[1].scope.replace('expires', 'expired'), value: '2' },
  ]);
});

test('a look is answered while the task waits for its sink', async () => {
  let release;
  const blocked = new Promise((resolve) => (release = resolve));
  const write = vi.fn(() => blocked);
  const { source, readKey } = await startQueried(everyKind, {}, { name: 'stuck', open: () => ({ write }) });
  source.push({ key: 'a', time: 4 });
  await eventually(() => write.mock.calls.length > 0);
  expect((await readKey('a')).entries).toContainEqual({ state: 'sum', value: '4' });
  release();
});

test('a sample has the records as they left the step, inside a chain and at a sink', async () => {
  const { runQuery, send } = await startQueried((keyed) =>
    keyed
      .process(() => ({ onRecord: ({ time }, out) => out.emit({ n: time }) }))
      .map((record) => Object.assign(record, { n: -record.n })),
  );
  const samples = [2, 3, 4].map((step) => runQuery(1, { kind: 'sample', step, count: 2 }));
  await send({ key: 'a', time: 1 });
  await send({ key: 'a', time: 2 }, { key: 'a', time: 3 });

  const recordsWith = (sign) => [1, 2].map((time) => ({ subtask: 0, time, value: `{ n: ${sign * time} }` }));
  expect((await Promise.all(samples)).map(({ records }) => records)).toEqual([1, -1, -1].map(recordsWith));
});

test('a live query that fails is rejected, and the job continues', async () => {
  const { runQuery, send, sink } = await startQueried(everyKind);
  expect(await runQuery(0, { kind: 'key', step: 0, key: 1 })).toMatchObject({ kind: 'refused' });
  await send({ key: 'a', time: 1 });
  expect(sink.records).toEqual([1]);
});

test('a sample that nothing passes gives what is stuck there, or nothing', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const tap = new Tap();
  const sampled = () => {
    const records = sample(tap, 3, 1, systemClock);
    vi.advanceTimersByTime(LIVE_QUERY_LIMITS.waitMs);
    return records;
  };
  const work = tap.pass({ values: ['a', 'b'], times: [NaN, 1] }, { process: () => [undefined].values() });
  work.next();
  expect(await sampled()).toEqual([{ subtask: 3, value: "'a'", stuck: true }]);
  work.next();
  expect(await sampled()).toEqual([]);
});

test("a value's text is bounded, and runs none of its code", () => {
  const fail = vi.fn();
  const sly = Object.defineProperty({ [Symbol.for('nodejs.util.inspect.custom')]: fail }, 'field', {
    get: fail,
    enumerable: true,
  });
  expect(valueText(sly)).toContain('[Getter]');
  expect(fail).not.toHaveBeenCalled();
  const long = valueText(`a${'😀'.repeat(5_000)}`);
  expect(long.length).toBeLessThanOrEqual(LIVE_QUERY_LIMITS.textLength);
  expect(long).toMatch(/😀…$/u);
});

test.each([
  ['42', 42, '42'],
  ['"42"', '42', '"42"'],
  ['-42n', -42n, '-42n'],
  ['alice', 'alice', '"alice"'],
  ['007', '007', '"007"'],
  ['["eu", {"$bigint": "7"}]', ['eu', 7n], '["eu",{"$bigint":"7"}]'],
])('the key %s is understood', (typed, key, shown) => {
  expect(parseKey(typed)).toBe(toStoredKey(key));
  expect(keyText(toStoredKey(key))).toBe(shown);
});
