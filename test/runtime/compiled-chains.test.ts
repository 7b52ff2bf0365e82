import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { compile, COMPILE_VARIABLE, isCompiling } from '../../src/support/generated-code.js';
import { currentOrigin, stepOf, trackCodeOrigins } from '../../src/runtime/operators/code-origin.js';
import { eventually } from '../support/cli.js';
import { jobs, outcomeOf } from './compiled-jobs.js';
import { batches, resultsOf, sorted, startJob } from './harness.js';

vi.mock('../../src/support/generated-code.js', { spy: true });

const upTo = (count) => Array.from({ length: count }, (_, n) => n);
const segmentCount = () =>
  vi.mocked(compile).mock.calls.filter(([title]) => title.startsWith('The steps')).length;

test('a generated job has the same outcome on the compiled path as on the plain one', async () => {
  const property = fc.asyncProperty(jobs, async (job) => {
    vi.mocked(compile).mockClear();
    const plain = await outcomeOf(job, 'off');
    expect(segmentCount()).toBe(0);
    expect(await outcomeOf(job, 'on')).toEqual(plain);
    expect(segmentCount()).toBeGreaterThan(0);
  });
  await fc.assert(property, { numRuns: Number(process.env.RUNS ?? 60) });
});

test('a record passes all steps of a segment before the next begins', async () => {
  const calls = [];
  await resultsOf((env) =>
    env
      .from(batches([[1, 2]]))
      .map((n) => (calls.push(`map ${n}`), n))
      .flatMap((n) => (calls.push(`flatMap ${n}`), [n]))
      .filter((n) => calls.push(`filter ${n}`)),
  );
  expect(calls).toEqual(['map 1', 'flatMap 1', 'filter 1', 'map 2', 'flatMap 2', 'filter 2']);
});

test('a branch that only reads gets a copy just when a field that it reads holds an object', async () => {
  const results = await resultsOf((env) => {
    const records = env.from(batches([[0, 1, 0]])).map((n) => ({ tags: n ? ['a'] : undefined }));
    return records
      .map(({ tags }) => ({ tags }))
      .map(({ tags }) => tags?.push('b') ?? 0)
      .union(records.map(({ tags }) => tags?.length ?? 0));
  });
  expect(sorted(results)).toEqual(sorted([0, 2, 0, 0, 1, 0]));
  const code = vi
    .mocked(compile)
    .mock.calls.map(([, body]) => body)
    .join();
  expect(code).toContain(`typeof mapped1["tags"] !== 'object' ? mapped1 : detach(mapped1)`);
});

test("a branch does not see another's changes to an object that records share", async () => {
  const results = await resultsOf((env) => {
    const lines = env
      .from(batches([[{ left: 10, items: [1, 2] }]]))
      .flatMap((order) => order.items.map((count) => ({ order, count })));
    return lines.map(({ order }) => order.left).union(lines.map(({ order, count }) => (order.left -= count)));
  });
  expect(sorted(results)).toEqual(sorted([10, 10, 9, 7]));
});

test("a filter does not see a later step's changes to an object that records share", async () => {
  const results = await resultsOf((env) =>
    env
      .from(batches([[{ status: 'new', items: ['a', 'b', 'c'] }]]))
      .flatMap((order) => order.items.map((item) => ({ order, item })))
      .filter(({ order }) => order.status === 'new')
      .map(({ order, item }) => ((order.status = 'done'), item)),
  );
  expect(results).toEqual(['a', 'b', 'c']);
});

test('a run of steps that is too long for one loop is divided', async () => {
  vi.mocked(compile).mockClear();
  const results = await resultsOf((env) =>
    upTo(30).reduce((stream) => stream.map((n) => n + 1), env.from(batches([[0]]))),
  );
  expect(results).toEqual([30]);
  expect(segmentCount()).toBe(3);
});

test('large records that a map makes of the results of a flatMap go on in small batches', async () => {
  const sizes = [];
  const job = await startJob((env) => {
    env
      .from(batches([[1]]))
      .flatMap(() => upTo(100))
      .map(() => new Uint8Array(2 ** 20))
      .to({ name: 'sizes', open: () => ({ write: (records) => void sizes.push(records.length) }) });
  });
  await job.drained();
  expect(sizes.reduce((sum, size) => sum + size)).toBe(100);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(5);
});

test('an endless flatMap whose results are all dropped lets the thread run', async () => {
  let seen = 0;
  await startJob((env) => {
    env
      .from(batches([[1]]))
      .flatMap(function* () {
        for (;;) yield 1;
      })
      .filter(() => ++seen < 0)
      .print();
  });
  await eventually(() => seen > 5_000);
});

test('a sample of a step inside a segment shows the records that are stuck there', async () => {
  let release;
  const job = await startJob((env) => {
    env
      .from(batches([upTo(100)]))
      .map((n) => n + 1_000)
      .map(String)
      .to({ name: 'stuck', open: () => ({ write: () => new Promise((resolve) => (release = resolve)) }) });
  });
  await eventually(() => release);
  const task = { chain: 0, subtask: 0, attempt: 1 };
  job.tell({ type: 'liveQuery', task, queryId: 1, query: { kind: 'sample', step: 1, count: 2 } });
  const answer = () => job.reports.find(({ type }) => type === 'liveQueryResult');
  await eventually(answer);
  release();
  expect(answer().result.records).toEqual([
    { subtask: 0, value: '1000', stuck: true },
    { subtask: 0, value: '1001', stuck: true },
  ]);
});

test('what a step of a segment starts, and the shared cell, name that step', async () => {
  const cell = Int32Array.of(-1);
  trackCodeOrigins(cell);
  const seen = [];
  const starting = (id, start) => (n) => {
    expect(cell[0]).toBe(id);
    if (n % id === 0) start(() => seen.push([id, stepOf(currentOrigin())?.id]));
    return n;
  };
  await resultsOf((env) =>
    env
      .from(
        batches([
          [1, 2, 3],
          [4, 5, 6],
        ]),
      )
      .map(starting(1, setTimeout))
      .filter(starting(2, (callback) => Promise.resolve().then(callback)))
      .map(starting(3, (callback) => process.nextTick(callback)))
      .map(starting(4, (callback) => callback())),
  );
  await eventually(() => seen.length === 12);
  expect(seen.filter(([id, found]) => id !== found)).toEqual([]);
});

test('an invalid value of the variable is rejected', () => {
  vi.stubEnv(COMPILE_VARIABLE, 'no');
  expect(isCompiling).toThrow('STREAMJOB_COMPILE is "no". Set it to on, off or print, or leave it unset.');
  vi.unstubAllEnvs();
});
