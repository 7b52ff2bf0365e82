// What a step's state assumed, its watermark and the types of its keys, outlasts a restore.
import { tumbling } from 'streamjob';
import { testStep } from 'streamjob/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { fieldsReadBy } from '../../src/api/key-fields.js';
import { keyTypeCodeOf, keyTypeOf, toStoredKey } from '../../src/graph/keys.js';
import {
  progressShare,
  withLowestWatermarks,
  withKeysAccepted,
} from '../../src/runtime/jobmanager/decide/progress-share.js';
import { restoreWarnings } from '../../src/runtime/jobmanager/decide/restore-warnings.js';
import { upTo } from '../../src/support/lists.js';
import { numbers, runWithCrashes, UNALIGNED } from '../flow/support.js';
import { eventually } from '../support/cli.js';
import { batches, collector, faucet, startJob } from './harness.js';

async function started(steps, options?) {
  const step = await testStep(steps, options);
  onTestFinished(() => step.close());
  return step;
}

const counts = (stream) =>
  stream
    .keyBy((n) => n % 4)
    .window(tumbling(60))
    .sum(() => 1);

describe('the watermark', () => {
  test.each([
    ['restart', 1, 'hashmap'],
    ['restart', 3, 'rocksdb'],
    ['crash', 2, 'hashmap'],
  ])('keeps a closed window closed after a %s at parallelism %i on %s', async (how, parallelism, backend) => {
    const step = await started(counts, { parallelism: 2 });
    await step.sendAll([0, 4, 1], (n) => n);
    await step.watermark(59);
    await step.checkpoint();
    await step[how]({ parallelism, backend });
    // A second snapshot, taken before any new watermark, must pass the first one's on.
    await step.restart();
    await step.sendAll([30, 31, 32, 33, 64], (n) => n);
    await step.end();
    expect(step.records.map(({ key, start, sum }) => [key, start, sum].join(' ')).toSorted()).toEqual([
      '0 0 2',
      '0 60 1',
      '1 0 1',
    ]);
  });

  test('is what a process function sees at once, with keys and without', async () => {
    const seen = (ctx) => ({ onRecord: (_, out) => out.emit(ctx.watermark) });
    const step = await started((input) => input.process(seen).union(input.keyBy(String).process(seen)));
    await step.watermark(59);
    await step.restart({ parallelism: 2 });
    await step.send(1, 1);
    await step.restart({ resetWatermarks: true });
    await step.send(1, 1);
    expect(step.records).toEqual([59, 59, -Infinity, -Infinity]);
  });

  test('is not the final one, and more input after that is warned of', async () => {
    const growing = (input) => ({
      ...batches(input),
      splits: ({ restored }) => [{ id: '0', position: restored?.[0].position ?? 0 }],
    });
    const define = (input, sink) => (env) =>
      counts(env.from(growing(input)).withWatermarks({ timestamp: Number })).to(sink);
    const first = await startJob(define([[0], [64]], collector()));
    await first.drained();
    const sink = collector();
    const second = await startJob(define([[0], [64], [128]], sink), {
      from: await first.checkpoint(),
    });
    await second.drained();
    expect(sink.records).toEqual([{ key: 0, start: 120, end: 180, sum: 1 }]);
    expect(second.warnings).toContainEqual(
      expect.stringContaining('The input had ended before this restore'),
    );
  });

  test('of a split that stays silent holds back no more than it did', async () => {
    const run = async (from?) => {
      const [busy, sink] = [faucet(), collector()];
      const source = {
        name: 'two',
        splits: ({ restored }) => restored ?? ['quiet', 'busy'].map((id) => ({ id, position: 0 })),
        open: () => ({
          async *read({ id, position }) {
            if (id === 'busy') yield* busy.open().read();
            if (position === 0) yield { records: [500], position: 1 };
            await new Promise(() => {});
          },
        }),
      };
      const define = (env) => counts(env.from(source).withWatermarks({ timestamp: Number })).to(sink);
      return { busy, sink, job: await startJob(define, { from, parallelism: from ? 2 : 1 }) };
    };
    const before = await run();
    before.busy.push(0);
    await eventually(() => before.job.metrics()[0].recordsIn === 2);
    const after = await run(await before.job.checkpoint('stop'));
    after.busy.push(100);
    await eventually(() => after.sink.records.length > 0);
    expect(after.sink.records).toEqual([{ key: 0, start: 0, end: 60, sum: 1 }]);
  });

  test.each([1, 2, 3])('makes no record in flight late, through rescales (seed %i)', async (seed) => {
    const define = (env, sink) =>
      env
        .from(numbers(24_000, 3, 100))
        .withWatermarks({ timestamp: Number })
        .keyBy((n) => n % 8)
        .window(tumbling(40))
        .process((records, _info, out) => out.emit(records.length))
        .to(sink);
    const { output } = await runWithCrashes(define, { seed, spec: UNALIGNED });
    expect(output).toEqual(upTo(24_000 / 5).map(() => 5));
  });

  test('is warned of when the timestamps change, or a source is added', async () => {
    const source = faucet();
    const define = (timestamp, isAdded?) => (env) => {
      const timed = (uid, read) =>
        env
          .from(source)
          .uid(uid)
          .withWatermarks({ timestamp: read })
          .map(() => 0);
      const first = timed('first', timestamp);
      counts(isAdded ? first.union(timed('added', (sale) => sale.at + 1)) : first).to(collector());
    };
    const job = await startJob(define((sale) => sale.at));
    source.push({ at: 1000 });
    await eventually(() => job.metrics().at(-1).watermark === 999);
    const { metadata } = await job.checkpoint();
    const warningsFor = async (...edits) =>
      restoreWarnings((await startJob(define(...edits))).plan, metadata);
    expect(await warningsFor(({ at }) => at)).toEqual([]);
    expect(await warningsFor((sale) => sale.at / 10)).toEqual([
      expect.stringContaining('its event time was made of at, and timestamp() now reads at, 10'),
    ]);
    expect(await warningsFor((sale) => sale.at, true)).toEqual([
      expect.stringContaining(
        '"added" is new, and its records from before 1970-01-01T00:00:00.999Z are late',
      ),
    ]);
  });

  describe('is dealt out', () => {
    const saved = { parallelism: 2, subtasks: [[], []], progress: [{ watermark: 10 }, { watermark: 20 }] };
    const noSplits = { saved: new Map(), own: [] };
    const watermarkOf = (kind, parallelism, from = saved) =>
      progressShare({ parallelism, inputs: [{ partitioning: { kind } }] }, from, 0, noSplits).watermark;

    test('as it was, or as the highest after a rescale, or as the lowest to a step without keys', () => {
      expect([watermarkOf('key', 2), watermarkOf('key', 3), watermarkOf('forward', 2)]).toEqual([10, 20, 10]);
    });

    test('as the lowest if barriers were not aligned', () => {
      expect(watermarkOf('key', 3, withLowestWatermarks({ steps: [saved] }).steps[0])).toBe(10);
    });

    test('to no split that the source has redefined', () => {
      const splitTimes = Object.entries({ same: 5, moved: 6 });
      const split = (id, next) => ({ id, position: { next } });
      const splits = {
        saved: new Map(['same', 'moved'].map((id) => [id, split(id, 1)])),
        own: [split('same', 1), split('moved', 0)],
      };
      const share = progressShare({ inputs: [] }, { ...saved, progress: [{ splitTimes }, {}] }, 0, splits);
      expect(share.splitTimes).toEqual([['same', 5]]);
    });
  });
});

describe('a changed key', () => {
  const totals = (keyOf) => (input) => input.keyBy(keyOf).sum(() => 1);

  test.each([
    [(n) => String(n), `key '1' has the type string`],
    [(n) => BigInt(n), 'key 1n has the type bigint'],
    [(n) => [n], 'key [ 1 ] has the type [number]'],
  ])('of another type is refused at the first record, wherever it lands: %s', async (keyOf, message) => {
    const step = await started(totals(Number));
    await step.send(1);
    const code = totals(keyOf);
    await step.restart({ code, parallelism: 4 });
    // A snapshot that the new code takes before its first record does not vouch for it.
    await step.restart();
    await expect(step.send(1)).rejects.toThrow(
      `${message}, but the restored state has keys of the type number`,
    );
  });

  test('passes if its type is the same, or the step holds no state', async () => {
    const step = await started(totals(Number));
    await step.restart({ code: totals(String) });
    await step.send(1);
    await step.restart({ code: totals((n) => `${n}`) });
    await step.send(1);
    expect(step.records.map(({ sum }) => sum)).toEqual([1, 2]);
  });

  async function snapshotOf(keyOf, spec?) {
    const job = await startJob((env) => totals(keyOf)(env.from(batches([[{ user: 1 }]]))).to(collector()), {
      spec,
    });
    await job.drained();
    return job.checkpoint();
  }

  async function continued(from, keyOf, record) {
    const [source, sink] = [{ ...faucet(), name: 'batches' }, collector()];
    const job = await startJob((env) => totals(keyOf)(env.from(source)).to(sink), { from, parallelism: 3 });
    source.push(record);
    const failure = () => job.reports.find((report) => report.failure)?.failure;
    await eventually(() => failure() !== undefined || sink.records.length > 0);
    return { job, failure: failure() };
  }

  test('in the input, under the same code, is a warning', async () => {
    const keyOf = ({ user }) => user;
    const { job, failure } = await continued(await snapshotOf(keyOf), keyOf, { user: '1' });
    expect(failure).toBeUndefined();
    expect(job.warnings).toEqual([expect.stringContaining(`The key '1' has the type string`)]);
  });

  test.each(['hashmap', 'rocksdb'])('is found in a %s snapshot that lists no types', async (type) => {
    const snapshot = await snapshotOf(({ user }) => user, { stateBackend: { type } });
    for (const step of snapshot.metadata.steps) delete step.progress;
    const changed = ({ user }) => String(user);
    expect((await continued(snapshot, changed, { user: 1 })).failure).toMatchObject({
      kind: 'state',
      message: expect.stringContaining('restored state has keys of the type number'),
    });
    expect((await continued(snapshot, ({ user }) => user, { user: 1 })).failure).toBeUndefined();
    const dropping = { ...snapshot, metadata: withKeysAccepted(snapshot.metadata, '') };
    const { job, failure } = await continued(dropping, changed, { user: 1 });
    expect(failure).toBeUndefined();
    expect(job.warnings).toEqual([expect.stringContaining(`The key '1' has the type string`)]);
  });

  test('is not seen in a snapshot that lists no types and has a rare one in one subtask', async () => {
    const keyOf = ({ user }) => user;
    const users = [...upTo(40), 'guest'].map((user) => ({ user }));
    const job = await startJob((env) => totals(keyOf)(env.from(batches([users]))).to(collector()), {
      parallelism: 4,
    });
    await job.drained();
    const snapshot = await job.checkpoint();
    for (const step of snapshot.metadata.steps) delete step.progress;
    expect((await continued(snapshot, keyOf, { user: 'guest' })).failure).toBeUndefined();
  });

  test('is not seen in a fallback, which vouches for no other key either', async () => {
    const step = await started(totals((n) => n || 'nobody'));
    await step.send(1);
    await step.restart({ code: totals((n) => n || 'nobody') });
    await step.send(0);
    await step.send(1);
    expect(step.records.map(({ sum }) => sum)).toEqual([1, 1, 2]);
    await step.restart({ code: totals((n) => (n ? [n] : 'nobody')) });
    await step.send(0);
    await expect(step.send(1)).rejects.toThrow('has the type [number]');
  });

  test('is refused on one side of a join, also after the other side has passed', async () => {
    const joined = (keyOf) => (input) =>
      input
        .filter((n) => n < 10)
        .keyBy(Number)
        .intervalJoin(input.filter((n) => n >= 10).keyBy(keyOf))
        .between(0, 100)
        .inner((a, b) => [a, b]);
    const step = await started(joined((n) => n - 10));
    await step.send(1, 1);
    await step.restart({ code: joined((n) => String(n - 10)) });
    await step.send(2, 2);
    await expect(step.send(11, 3)).rejects.toThrow('has the type string');
  });

  test('that reads other fields is a warning', async () => {
    const { metadata } = await snapshotOf((sale) => sale.user);
    const warningsFor = async (keyOf) =>
      restoreWarnings(
        (await startJob((env) => totals(keyOf)(env.from(faucet())).to(collector()))).plan,
        metadata,
      );
    expect(await warningsFor((renamed) => renamed.user)).toEqual([]);
    expect(await warningsFor(({ user }) => user)).toEqual([]);
    expect(await warningsFor(({ shop }) => shop)).toEqual([
      expect.stringContaining('keys made of user, and keyBy() now reads shop'),
    ]);
  });

  test.each([
    [(sale) => [sale.shop, sale.id % 10], 'shop id 10'],
    [({ id, shop }) => [shop, id % 10], 'shop id 10'],
    [({ user: { id: who }, day }) => `${who}${day}`, 'user id day'],
    [(sale) => sale?.user['id'], 'user id'],
    [([, word]) => word, '1'],
    [(pair2) => pair2[1], '1'],
  ])('is told by the fields and constants of %s', (keyOf, fields) => {
    expect(fieldsReadBy(keyOf).join(' ')).toBe(fields);
  });

  test('has a code that follows its type', () => {
    const keys = [
      1,
      2.5,
      'a',
      '\uffffa',
      1n,
      true,
      [],
      [1],
      [22],
      ['1:s'],
      ['x'.repeat(12), 1],
      ['', 2],
      [1, ''],
    ];
    const stored = keys.map(toStoredKey);
    for (const a of stored) {
      for (const b of stored)
        expect(keyTypeCodeOf(a) === keyTypeCodeOf(b)).toBe(keyTypeOf(a) === keyTypeOf(b));
    }
  });
});

test('a running sum of another field is a warning', async () => {
  const start = (amount) =>
    startJob((env) =>
      env
        .from(batches([[{ count: 1, cents: 5 }]]))
        .keyBy(() => 0)
        .sum(amount)
        .to(collector()),
    );
  const job = await start('count');
  await job.drained();
  const { metadata } = await job.checkpoint();
  expect(restoreWarnings((await start((sale) => sale.count)).plan, metadata)).toEqual([]);
  expect(restoreWarnings((await start('cents')).plan, metadata)).toEqual([
    expect.stringContaining('sum() added up count before the restore, and now adds cents to those totals'),
  ]);
});
