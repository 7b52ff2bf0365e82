import { describe, expect, test } from 'vitest';
import { elements, sequence } from '../../src/index.js';
import { upTo } from '../../src/support/lists.js';
import { eventually } from '../support/cli.js';
import { collector, faucet, resultsOf, sorted, startJob } from './harness.js';

const countToTheEnd = (ctx) => {
  const count = ctx.valueState('count');
  return {
    onRecord() {
      count.set((count.get() ?? 0) + 1);
      ctx.timers.atEventTime(Number.MAX_SAFE_INTEGER);
    },
    onTimer: (_time, out) => out.emit([ctx.key, count.get()]),
  };
};

describe.each([1, 3])('at parallelism %i', (parallelism) => {
  test('map, filter, flatMap, union and rebalance lose and repeat nothing', async () => {
    const results = await resultsOf(
      (env) => {
        const numbers = env.from(sequence({ from: 0, to: 4999 }));
        const evens = numbers.filter((n) => n % 2 === 0).flatMap((n) => [n, n + 1]);
        const negatives = numbers.rebalance().map((n) => -n - 1);
        return evens.union(negatives.parallelism(2));
      },
      { parallelism },
    );
    expect(results.toSorted((a, b) => a - b)).toEqual(upTo(10_000).map((n) => n - 5000));
  });

  test('keys of different types stay apart, and -0 is 0', async () => {
    const keys = [1, '1', 1n, true, 'true', 0, -0, 1.5, '__proto__', '__proto__'];
    const results = await resultsOf(
      (env) =>
        env
          .from(elements(keys))
          .keyBy((key) => key)
          .process(countToTheEnd),
      { parallelism },
    );
    const once = [1, '1', 1n, true, 'true', 1.5].map((key) => [key, 1]);
    expect(new Map(results)).toEqual(new Map([...once, [0, 2], ['__proto__', 2]]));
  });

  test("one key's records keep their order", async () => {
    const results = await resultsOf(
      (env) =>
        env
          .from(sequence({ from: 0, to: 19_999 }))
          .parallelism(1)
          .keyBy((n) => n % 7)
          .map((n) => n),
      { parallelism },
    );
    expect(results.filter((n) => n % 7 === 3)).toEqual(upTo(20_000).filter((n) => n % 7 === 3));
  });

  test('a step that changes its record is not seen by its siblings', async () => {
    const results = await resultsOf(
      (env) => {
        const rows = env.from(elements([1])).map((n) => ({ n }));
        return rows.map((row) => ++row.n).union(rows.map((row) => ++row.n));
      },
      { parallelism },
    );
    expect(results).toEqual([2, 2]);
  });

  test('a function in a record is an error that names step and field', async () => {
    const run = resultsOf(
      (env) =>
        env
          .from(elements([1]))
          .map((n) => ({ n, format: () => n }))
          .name('enrich')
          .keyBy((row) => row.n),
      { parallelism },
    );
    await expect(run).rejects.toThrow(/Step "enrich".*its field format is a function/);
  });
});

describe('keyed process', () => {
  const keyed = (env, records, setUp) =>
    env
      .from(elements(records))
      .keyBy(() => 'key')
      .process(setUp)
      .name('tally');

  test('emit takes a copy of an object that lives on in state', async () => {
    const results = await resultsOf((env) =>
      keyed(env, [1, 2], (ctx) => {
        const seen = ctx.valueState('seen');
        return {
          onRecord(record, out) {
            const list = seen.get() ?? [];
            list.push(record);
            seen.set(list);
            out.emit(list);
          },
        };
      }),
    );
    expect(results).toEqual([[1], [1, 2]]);
  });

  test('event timers fire once each, in order, unless cancelled', async () => {
    const results = await resultsOf((env) =>
      keyed(env, [30, 10, 20, 10], (ctx) => ({
        onRecord: (time) => ctx.timers.atEventTime(time),
        onTimer(time, out, domain) {
          out.emit([time, ctx.timestamp, domain]);
          if (time !== 10) return;
          ctx.timers.cancelEventTime(20);
          ctx.timers.atEventTime(15);
        },
      })),
    );
    expect(results).toEqual([10, 15, 30].map((time) => [time, time, 'event']));
  });

  test('a processing timer fires with no further input', async () => {
    const [source, sink] = [faucet(), collector()];
    await startJob((env) => {
      env
        .from(source)
        .keyBy((key) => key)
        .process((ctx) => ({
          onRecord: () => ctx.timers.atProcessingTime(Date.now() + 20),
          onTimer: (time, out, domain) => out.emit([ctx.key, domain, Date.now() >= time]),
        }))
        .to(sink);
    });
    source.push('a', 'b');
    await eventually(() => sink.records.length === 2);
    expect(sorted(sink.records)).toEqual(sorted(['a', 'b'].map((key) => [key, 'processing', true])));
  });

  test.each([
    [(ctx) => ({ onRecord: () => ctx.valueState('late') }), 'in the outer function'],
    [(ctx) => ({ onRecord: () => ctx.timers.atEventTime(1) }), 'needs an onTimer'],
    [(ctx) => ({ onRecord: () => ctx.timers.atEventTime(), onTimer() {} }), "timer's time is undefined"],
    [
      (ctx) => {
        const state = ctx.valueState('rule');
        return { onRecord: () => state.set({ test: /a/ }) };
      },
      'the state "rule": its field test is an instance of RegExp',
    ],
  ])('misuse is an error that names the step (%#)', async (setUp, problem) => {
    const error = await resultsOf((env) => keyed(env, [1], setUp)).catch(({ message }) => message);
    expect(error).toContain('Step "tally" failed');
    expect(error).toContain(problem);
  });
});

test.each([
  [(stream) => stream.keyBy(() => undefined), 'A key is undefined'],
  [(stream) => stream.keyBy(() => ({ a: 1 })), 'A key is an object'],
  [(stream) => stream.flatMap(() => 5), 'returned 5. Return an iterable'],
  [(stream) => stream.withWatermarks({ timestamp: () => '2026' }), 'timestamp is "2026"'],
  [(stream) => stream.map(() => 'x'.repeat(2 ** 24 + 1)).rebalance(), 'The limit is 16777216'],
])('a wrong result from a function is a clear error (%#)', async (addSteps, problem) => {
  await expect(resultsOf((env) => addSteps(env.from(elements([1]))))).rejects.toThrow(problem);
});
