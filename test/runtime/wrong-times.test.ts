// Event times that cannot be right: outliers, other units, and streams that are mostly late.
import fc from 'fast-check';
import { tumbling } from 'streamjob';
import { describe, expect, test } from 'vitest';
import { SlowestSplit } from '../../src/runtime/operators/event-time/slowest-split.js';
import { SplitTime } from '../../src/runtime/operators/event-time/split-time.js';
import { upTo } from '../../src/support/lists.js';
import { eventually } from '../support/cli.js';
import { batches, collector, faucet, startJob } from './harness.js';

const START = Date.UTC(2013, 0, 1);
const [MINUTE, DAY] = [60_000, 86_400_000];
const FAR = Date.UTC(2023, 0, 1);
const minutes = (from, count) => upTo(count).map((index) => START + (from + index) * MINUTE);
const oneByOne = (times) => times.map((time) => [time]);

/** Counts the records of each hour. Each inner list of `splits` is a batch. */
async function run(splits: number[][][], options = {}) {
  const sink = collector();
  const records = splits.map((split) => split.map((times) => times.map((at) => ({ at }))));
  const job = await startJob((env) =>
    env
      .from({ ...batches(...records), splitsAtOnce: 1 })
      .withWatermarks({ timestamp: ({ at }) => at, ...options })
      .keyBy(() => 0)
      .window(tumbling('1h'))
      .process((all, _info, out) => out.emit(all.length))
      .to(sink),
  );
  await job.drained();
  const problems = job.metrics().flatMap(({ timeProblem }) => timeProblem?.kind ?? []);
  return { counted: sink.records.reduce((a, b) => a + b, 0), warnings: job.warnings, problems };
}

describe('a record that is dated ten years ahead', () => {
  const streams = {
    'in the middle of a batch': [[...minutes(0, 5), FAR, ...minutes(5, 5)], minutes(10, 20)],
    'in a batch of its own': oneByOne([...minutes(0, 10), FAR, ...minutes(10, 20)]),
    'as the first record': oneByOne([FAR, ...minutes(0, 30)]),
  };

  test.each(Object.entries(streams))('%s is named', async (_, split) => {
    const { warnings, problems } = await run([split]);
    expect(warnings[0]).toMatch(`the record { at: ${FAR} } is dated 2023-01-01T00:00:00.000Z, 365`);
    expect(warnings[0]).toMatch(/maxJump.*restore.resetWatermarks/);
    expect(problems).toContain('outlier');
  });

  test.each(Object.entries(streams))('%s makes nothing late with maxJump', async (_, split) => {
    expect(await run([split], { maxJump: '1h' })).toEqual({
      counted: 31,
      warnings: [expect.stringContaining('so it has not moved the watermark')],
      problems: [],
    });
  });
});

test.each([
  ['a gap of a year', [minutes(0, 200), minutes(525_600, 200)]],
  ['one record a day', oneByOne(upTo(50).map((day) => START + day * DAY))],
  ['times that count from 0', [upTo(100), upTo(100).map((n) => 2e9 + n)]],
])('%s is no problem', async (_, split) => {
  for (const options of [{}, { maxJump: '1h' }]) {
    expect(await run([split], options)).toEqual({ counted: split.flat().length, warnings: [], problems: [] });
  }
});

test.each([
  [START / 1000, 'is in seconds, multiply it by 1000'],
  [START * 1000, 'is in microseconds, divide it by 1000'],
  [Date.now() + 3 * DAY, 'ahead of the clock'],
])('the time %i is warned of once', async (time, advice) => {
  expect(await run([oneByOne([time, time + 1])])).toMatchObject({
    warnings: [expect.stringContaining(advice)],
    problems: ['implausible'],
  });
});

describe('maxJump', () => {
  const after = (times, now = Infinity) => {
    const time = new SplitTime(10);
    for (const one of times) time.advance([one], one, now);
    return time.newest;
  };
  const from = (first, count) => upTo(count).map((index) => first + index);

  test('lets ten records in a row cross a gap, to the oldest of them', () => {
    expect(after([1, 2, ...from(100, 9)])).toBe(1);
    expect(after([1, 2, ...from(100, 10)])).toBe(100);
    expect(after([1, 2, ...from(100, 9), 3, 109])).toBe(3);
  });

  test('lets no number of records pass the clock', () => {
    expect(after([1, 2, ...from(100, 50)], 20)).toBe(1);
  });
});

test('the slowest split is that of a search through all', () => {
  const change = fc.record({ split: fc.nat(7), by: fc.option(fc.nat(5)) });
  fc.assert(
    fc.property(fc.array(change, { maxLength: 60 }), (changes) => {
      const [times, active] = [upTo(8).map(() => 0), new Set<number>()];
      const slowest = new SlowestSplit((split) => (active.has(split) ? times[split] : undefined));
      for (const { split, by } of changes) {
        if (by === null) active.delete(split);
        else {
          times[split] += by;
          active.add(split);
          slowest.add(split);
        }
        const expected = Math.min(...[...active].map((each) => times[each]));
        expect(slowest.find()?.watermark ?? Infinity).toBe(expected);
      }
    }),
  );
});

describe('late records', () => {
  async function dropping(early: number[], late: number[]) {
    const [source, sink] = [faucet(), collector()];
    const job = await startJob((env) =>
      env
        .from(source)
        .withWatermarks({ timestamp: Number })
        .keyBy(() => 0)
        .window(tumbling('1m'))
        .sum(() => 1)
        .to(sink),
    );
    source.push(...early);
    await eventually(() => sink.records.length > 0);
    source.push(...late);
    await eventually(() => job.metrics()[1].lateRecords === late.length);
    return { warnings: job.warnings, problem: job.metrics()[1].timeProblem };
  }

  test('are warned of from the first on, with how late it was', async () => {
    const { warnings, problem } = await dropping(minutes(0, 11), [START]);
    expect(problem).toEqual({ kind: 'some-late', sentence: warnings[0] });
    expect(warnings).toEqual([
      expect.stringMatching(/came 10 min behind the watermark.*A larger outOfOrderness/),
    ]);
  });

  test('are the diagnosis when they are most', async () => {
    const { problem } = await dropping(minutes(0, 2), minutes(-2_000, 8));
    expect(problem).toEqual({
      kind: 'most-late',
      sentence: expect.stringMatching(/drops 80% of its records as late.*restore.resetWatermarks/),
    });
  });
});

describe('in splits that are found one by one', () => {
  /** Returns the warnings about the records' own times. */
  async function watch(files: number[][]) {
    const source = batches(...files.map((times) => [times]));
    let found = 0;
    const list = () => upTo(found).map((id) => ({ id: String(id), position: 0 }));
    const job = await startJob((env) =>
      env
        .from({ ...source, splits: () => [], discovery: { intervalMs: 5, list } })
        .withWatermarks({ timestamp: Number })
        .to(collector()),
    );
    while (found < files.length) {
      const records = files.slice(0, ++found).flat().length;
      await eventually(() => job.metrics().some(({ recordsIn, idle }) => recordsIn === records && idle));
    }
    return job.warnings;
  }

  test('an outlier at the end of one is named', async () => {
    expect(await watch([[...minutes(0, 5), FAR], minutes(5, 5)])).toEqual([
      expect.stringMatching(`the record ${FAR} is dated 2023.*It has moved the watermark`),
    ]);
  });

  test('an older one makes no outlier of the one before', async () => {
    expect(await watch([minutes(600, 3), [START, START, START, START, START, START]])).toEqual([]);
  });
});
