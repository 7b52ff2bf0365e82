import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { upTo } from '../../src/support/lists.js';
import { testStep } from '../../src/testing/index.js';
import { batches, collector, faucet, resultsOf, startJob } from '../runtime/harness.js';
import { started } from './support.js';

/** Returns a service whose calls the test resolves. */
function service() {
  const calls = [];
  const call = (record, { signal, attempt }) =>
    new Promise((resolve, reject) => calls.push({ record, signal, attempt, resolve, reject }));
  const latest = (record) => calls.findLast((it) => it.record === record);
  return { calls, call, latest, answer: (...all) => all.forEach((it) => latest(it).resolve(it)) };
}

/** Shows each result with its time, and the watermark that came before it. */
const withTimes = (stream) =>
  stream.process((ctx) => ({ onRecord: (result, out) => out.emit([result, ctx.timestamp, ctx.watermark]) }));

const settled = (run) => run.advanceClock(0);

test.each([true, false])(
  'with ordered %s, each record gives one result between its watermarks, across restores',
  async (ordered) => {
    const action = fc.oneof(
      { arbitrary: fc.record({ answer: fc.nat() }), weight: 10 },
      { arbitrary: fc.record({ send: fc.integer({ min: 1, max: 5 }) }), weight: 3 },
      { arbitrary: fc.constant({ watermark: true }), weight: 3 },
      fc.constant({ restart: true }),
    );
    const holds = async (capacity, actions) => {
      const { calls, call } = service();
      const run = await testStep((input) => withTimes(input.mapAsync(call, { ordered, capacity })));
      const answer = async (index) => {
        for (const { record, resolve } of calls.splice(index % calls.length, 1)) resolve(record);
        await settled(run);
      };
      // `watermarks` holds what each result may see. A restore keeps the watermark that had passed the calls,
      // and loses those behind them.
      let watermarks = [];
      let watermark = -Infinity;
      let turn = 0;
      try {
        for (const it of actions) {
          if (it.answer !== undefined) await answer(it.answer);
          if (it.watermark) await run.watermark((watermark = watermarks.length));
          if (it.send) {
            // A batch behind a backlog would hold the test's checkpoint back.
            while (watermarks.length - run.records.length > capacity) await answer(turn++);
            const records = upTo(it.send).map(() => watermarks.push(watermark) - 1);
            await run.sendAll(records, (n) => n);
          }
          if (it.restart) {
            const emitted = new Set(run.records.map(([n]) => n));
            const abandoned = calls.splice(0);
            await run.restart();
            expect(abandoned.filter(({ signal }) => !signal.aborted)).toEqual([]);
            const passed = watermarks.find((_, n) => !emitted.has(n)) ?? watermark;
            watermarks = watermarks.map((before, n) => (emitted.has(n) ? before : passed));
            watermark = passed;
          }
          expect(calls.length).toBeLessThanOrEqual(capacity);
        }
        while (calls.length > 0) await answer(turn++);
        const results = ordered ? run.records : run.records.toSorted(([a], [b]) => a - b);
        expect(results).toEqual(watermarks.map((before, n) => [n, n, before]));
      } finally {
        await run.close();
      }
    };
    const actions = fc.array(action, { minLength: 40, maxLength: 40 });
    const numRuns = Number(process.env.STREAMJOB_TEST_RUNS ?? 8);
    await fc.assert(fc.asyncProperty(fc.integer({ min: 1, max: 4 }), actions, holds), {
      numRuns,
      endOnFailure: true,
    });
  },
);

test.each([
  { ordered: true, emitted: [], called: ['a', 'b'] },
  { ordered: false, emitted: ['b'], called: ['a', 'b', 'c'] },
])(
  'with ordered $ordered, a result keeps its place until it is emitted',
  async ({ ordered, emitted, called }) => {
    const { calls, call, answer } = service();
    const run = await started((input) => input.mapAsync(call, { ordered, capacity: 2 }));
    await run.sendAll(['a', 'b', 'c', 'd']);
    answer('b');
    await settled(run);
    expect(run.take()).toEqual(emitted);
    expect(calls.map(({ record }) => record)).toEqual(called);
  },
);

test('a record gives any number of results, between open and close', async () => {
  const events = [];
  const run = await testStep((input) =>
    input.processAsync(() => ({
      open: async () => void events.push('open'),
      onRecord: async (n) => upTo(n).map(() => n),
      close: async () => void events.push('close'),
    })),
  );
  await run.sendAll([2, 0, 1]);
  await run.end();
  await run.close();
  expect(run.records).toEqual([2, 2, 1]);
  expect(events).toEqual(['open', 'close']);
});

test('a checkpoint stores a record as it came, whatever the call does to it', async () => {
  const seen = [];
  const call = (record) => new Promise(() => seen.push(record.tries++));
  const run = await started((input) => input.mapAsync(call));
  await run.sendAll([{ tries: 0 }, { tries: 5 }]);
  await run.restart({ parallelism: 2 });
  expect(seen).toEqual([0, 5, 0, 5]);
});

describe('a timeout', () => {
  test('counts from the start of each call, aborts it, and lets only the fallback count', async () => {
    const { call, latest, answer } = service();
    const options = { capacity: 2, timeout: '1s', onTimeout: (record) => `no ${record}` };
    const run = await started((input) => input.mapAsync(call, options));
    await run.send('a');
    await run.advanceClock(400);
    await run.sendAll(['b', 'c']);
    await run.advanceClock(600);
    expect(latest('a').signal.reason.name).toBe('TimeoutError');
    answer('a');
    await run.advanceClock(399);
    expect(run.take()).toEqual(['no a']);
    await run.advanceClock(1);
    expect(run.take()).toEqual(['no b']);
    expect(latest('c').signal.aborted).toBe(false);
  });

  test('fails the job if there is no fallback', async () => {
    const run = await started((input) => input.mapAsync(service().call, { timeout: '2s' }).name('lookup'));
    await run.send('a');
    await expect(run.advanceClock('2s')).rejects.toThrow(/Step "lookup" failed.*the timeout of 2s/);
  });
});

describe('retries', () => {
  async function failing(options, outcome = () => Promise.reject(new Error('refused'))) {
    const times = [];
    const call = (_, { attempt }) => (times.push(run.now), outcome(attempt));
    const run = await started((input) => input.mapAsync(call, options));
    const outcomeAfter = async (ms) => {
      await run.send('a');
      for (let passed = 0; passed < ms; passed += 10) await run.advanceClock(10);
      return run.records;
    };
    return { times, outcomeAfter };
  }

  test('back off up to a limit, and the last error fails the job', async () => {
    const { times, outcomeAfter } = await failing({
      retry: { attempts: 5, delay: 10, multiplier: 2, maxDelay: 50 },
    });
    await expect(outcomeAfter(200)).rejects.toThrow('refused');
    expect(times).toEqual([0, 10, 30, 70, 120]);
  });

  test('leave out the errors that are not worth one', async () => {
    const { times, outcomeAfter } = await failing({ retry: { attempts: 5, ifError: () => false } });
    await expect(outcomeAfter(0)).rejects.toThrow('refused');
    expect(times).toEqual([0]);
  });

  test('end with the timeout', async () => {
    const retry = { attempts: 99, delay: 20 };
    const { times, outcomeAfter } = await failing({ retry, timeout: 50, onTimeout: () => 'none' });
    expect(await outcomeAfter(100)).toEqual(['none']);
    expect(times).toEqual([0, 20, 40]);
  });

  test.each([
    [5, 3],
    [2, 2],
  ])('for a result, with %i attempts, emit that of attempt %i', async (attempts, emitted) => {
    const retry = { attempts, delay: 10, ifResult: (attempt) => attempt < 3 };
    const { outcomeAfter } = await failing({ retry }, async (attempt) => attempt);
    expect(await outcomeAfter(50)).toEqual([emitted]);
  });
});

describe('in a real task', () => {
  test('the end of input waits for calls, whose retries and timeouts continue meanwhile', async () => {
    const call = (n, { attempt }) => {
      if (n === 7) return new Promise(() => {});
      return n === 9 && attempt === 1 ? Promise.reject(new Error('once')) : Promise.resolve(n);
    };
    const options = { capacity: 3, retry: { attempts: 2, delay: 1 } };
    const results = await resultsOf((env) =>
      env
        .from(batches([upTo(7), [8, 9]]))
        .mapAsync(call, options)
        .union(env.from(batches([[7]])).mapAsync(call, { timeout: 5, onTimeout: (n) => n })),
    );
    expect(results.toSorted((a, b) => a - b)).toEqual(upTo(10));
  });

  test('a stop waits for no call and emits nothing after its barrier, and a restore makes the calls again', async () => {
    const [source, sink, { calls, call, answer }] = [faucet(), collector(), service()];
    const job = await startJob((env) => void env.from(source).mapAsync(call, { capacity: 2 }).to(sink));
    source.push(0, 1, 2, 3, 4);
    await vi.waitFor(() => expect(calls).toHaveLength(2), { interval: 2 });
    answer(0);
    await vi.waitFor(() => expect(calls).toHaveLength(3), { interval: 2 });
    const from = await job.savepoint('stop');
    answer(1, 2);
    // A job that starts later in this thread delivers its own result, so the stopped one has had its chance.
    expect(await resultsOf((env) => env.from(batches([[5]])).mapAsync(async (n) => n))).toEqual([5]);
    await job.cancel();
    expect(sink.records).toEqual([0]);

    await startJob(
      (env) =>
        void env
          .from(faucet())
          .mapAsync(async (n) => n)
          .to(sink),
      { from },
    );
    await vi.waitFor(() => expect(sink.records).toEqual(upTo(5)), { interval: 2 });
  });

  test('a checkpoint does not wait while the source has more for a full step', async () => {
    const { calls, call } = service();
    const source = batches([[0, 1, 2], [3], [4]]);
    const job = await startJob(
      (env) => void env.from(source).mapAsync(call, { capacity: 2 }).to(collector()),
    );
    await vi.waitFor(() => expect(calls).toHaveLength(2), { interval: 2 });
    const { steps } = await job.checkpoint();
    expect(steps.map(({ uid }) => uid)).toContain('async');
  }, 5_000);
});
