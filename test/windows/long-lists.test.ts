// These tests cover windows and joins that keep more records than fit in one value.
import { countEvictor, countTrigger, countWindow, globalWindow, session, sliding, tumbling } from 'streamjob';
import { testStep } from 'streamjob/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { RecordLists, tailOf } from '../../src/runtime/operators/windows/record-lists.js';
import { upTo } from '../../src/support/lists.js';
import { MemoryStore } from '../support/memory-store.js';
import { FIRST_ID, openSubtask } from '../state/subtasks.js';

const oneKey = (input) => input.keyBy(() => 'hot');
const emitAll = (records, _info, out) => out.emit(records);
const between = (from, to) => upTo(to).slice(from);

describe.each([
  ['hashmap', 'rocksdb'],
  ['rocksdb', 'hashmap'],
] as const)('from %s to %s', (backend, other) => {
  async function started(code) {
    const job = await testStep<any, any>((left, right) => code(left, right).uid('step'), { backend });
    onTestFinished(() => job.close());
    return job;
  }

  /** A restore without the step is rejected if any of its states is not empty. */
  const expectNoState = (job) => expect(job.restart({ code: (input) => input })).resolves.toBeUndefined();

  test.each<[string, (keyed) => any, number[][]]>([
    ['tumbling', (keyed) => keyed.window(tumbling(1_000)), [upTo(400)]],
    ['sliding', (keyed) => keyed.window(sliding(400, 200)), [upTo(200), upTo(400), between(200, 400)]],
    ['late', (keyed) => keyed.window(tumbling(1_000)).allowedLateness(100), [upTo(400)]],
    ['session', (keyed) => keyed.window(session(10)).allowedLateness(100), [upTo(400)]],
    ['count', (keyed) => keyed.window(countWindow(200)), [upTo(200), between(200, 400)]],
    [
      'fired and kept',
      (keyed) => keyed.window(tumbling(1_000)).trigger(countTrigger(190)),
      [upTo(190), upTo(380)],
    ],
    [
      'purged',
      (keyed) =>
        keyed.window(globalWindow()).trigger({ onRecord: (n) => (n % 200 === 199 ? 'purge' : 'continue') }),
      [],
    ],
    [
      'evicting',
      (keyed) => keyed.window(tumbling(1_000)).trigger(countTrigger(130)).evictor(countEvictor(200)),
      [upTo(130), between(60, 260), between(190, 390)],
    ],
  ])(
    '%s windows give their records in order, and leave nothing behind',
    async (_name, windowsOf, expected) => {
      const job = await started((input) => windowsOf(oneKey(input)).process(emitAll));
      await job.sendAll(upTo(150), (n) => n);
      await job.restart({ backend: other, parallelism: 2 });
      await job.sendAll(between(150, 400), (n) => n);
      await job.watermark(10_000);
      expect(job.take()).toEqual(expected);
      await expectNoState(job);
    },
  );

  test('a late record fires a long window again, and long sessions merge', async () => {
    const job = await started((input) =>
      oneKey(input).window(session(10)).allowedLateness(1_000).process(emitAll),
    );
    await job.sendAll([...upTo(150), ...between(160, 400)], (n) => n);
    await job.watermark(500);
    await job.restart({ backend: other });
    await job.watermark(500);
    await job.send(155, 155);
    expect(job.take()).toEqual([upTo(150), between(160, 400), [...between(160, 400), ...upTo(150), 155]]);
    await job.watermark(10_000);
    await expectNoState(job);
  });

  test('a window join has all records of both sides', async () => {
    const job = await started((left, right) =>
      oneKey(left)
        .join(oneKey(right))
        .window(tumbling(1_000))
        .coGroup((a, b, _info, out) => out.emit([a, b])),
    );
    await job.sendAll(upTo(150), (n) => n);
    await job.restart({ backend: other });
    await job.second.sendAll(upTo(100), (n) => n);
    await job.end();
    expect(job.take()).toEqual([[upTo(150), upTo(100)]]);
  });

  test.each(['inner', 'leftOuter'])(
    'an %s interval join pairs a record with partners of many times, and many of one time',
    async (type) => {
      const job = await started((left, right) =>
        oneKey(left)
          .intervalJoin(oneKey(right))
          .between(0, 1_000)
          [type]((a, b) => `${a}${b ?? '-'}`),
      );
      await job.sendAll(upTo(1_800), (n) => Math.min(n, 600));
      await job.restart({ backend: other });
      await job.second.sendAll(['a', 'b'], () => 700);
      await job.sendAll(upTo(100), () => 900);
      for (const input of [job, job.second]) await input.watermark(10_000);
      const unmatched = type === 'inner' ? [] : upTo(100).map((n) => `${n}-`);
      expect(job.take()).toEqual([
        ...['a', 'b'].flatMap((right) => upTo(1_800).map((n) => n + right)),
        ...unmatched,
      ]);
      await expectNoState(job);
    },
  );
});

test.each([
  ['small records', 1, 64],
  ['large records', 100_000, 2],
])(
  'the value that owns a list of %s stays small, also one that an older snapshot holds whole',
  async (_name, length, tailMax) => {
    const record = (n) => `${n}`.padEnd(length);
    const first = await openSubtask('rocksdb');
    let list: any = upTo(100).map(record);
    const lists = new RecordLists(first.entries, () => {});
    for (const n of between(100, 140)) list = lists.append('key', list, record(n));

    const second = await openSubtask('rocksdb', { from: await first.snapshot(new MemoryStore(), FIRST_ID) });
    const restored = new RecordLists(second.entries, () => {});
    for (const n of between(140, 210)) {
      list = restored.append('key', list, record(n));
      expect(tailOf(list).length).toBeLessThanOrEqual(tailMax);
    }
    expect(restored.take('key', list).map(Number)).toEqual(upTo(210));
    expect(second.entries.isEmpty('key')).toBe(true);
  },
);
