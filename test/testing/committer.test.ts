import { defineJob, elements, withChecks } from 'streamjob';
import { testSink, testStep } from 'streamjob/testing';
import { expect, test, vi } from 'vitest';
import { buildGraph } from '../../src/api/job.js';

/** This sink's committers throw once they are closed. */
function pooled() {
  const visible = new Set<number>();
  const pools = [];
  const sink = () => ({
    name: 'pooled',
    open() {
      const held = [];
      return { write: (records) => held.push(...records), prepare: () => held.splice(0) };
    },
    openCommitter({ signal }) {
      const pool = { signal, closes: 0 };
      pools.push(pool);
      return {
        commit(pending) {
          if (pool.closes > 0) throw new Error('The pool has ended.');
          for (const number of pending) visible.add(number);
        },
        close: () => pool.closes++,
      };
    },
  });
  return { sink, visible, pools };
}

test('testSink commits through committers, and closes each once', async () => {
  const { sink, visible, pools } = pooled();
  await testSink({ sink, record: (number) => number, read: () => [...visible] });
  expect(pools.length).toBeGreaterThan(5);
  expect(pools.filter(({ closes, signal }) => closes !== 1 || !signal.aborted)).toEqual([]);
});

test('testStep keeps one committer until a crash', async () => {
  const { sink, visible, pools } = pooled();
  const job = await testStep((input) => input.to(sink()));
  for (const number of [1, 2]) {
    await job.send(number);
    await job.checkpoint();
  }
  expect(pools).toMatchObject([{ closes: 0 }]);
  await job.crash();
  await job.send(3);
  await job.end();
  await job.close();
  expect(pools).toMatchObject([{ closes: 1 }, { closes: 1 }]);
  expect([...visible]).toEqual([1, 2, 3]);
});

test('a hook that would never be called is rejected', () => {
  const build = (define) => () => buildGraph(defineJob('both', define), {});
  expect(build((env) => env.from(elements([])).to({ ...pooled().sink(), commit() {} }))).toThrow(
    '"commit" would never be called beside "openCommitter"',
  );
  expect(build((env) => env.from({ ...elements([]), openEnumerator() {} }))).toThrow(
    '"splits" would never be called beside "openEnumerator"',
  );
});

test.each([
  { how: 'returns', splits: () => [], outcome: [] },
  { how: 'throws', splits: () => Promise.reject('broken'), outcome: 'broken' },
  { how: 'is abandoned', splits: (ending) => new Promise(() => ending.abort('ended')), outcome: 'ended' },
])('an enumerator is closed when splits() $how', async ({ splits, outcome }) => {
  const ending = new AbortController();
  const close = vi.fn();
  const openEnumerator = () => ({ splits: () => splits(ending), close });
  const source = withChecks({ name: 'shards', openEnumerator, open: vi.fn() }, {});
  expect(await source.splits({ signal: ending.signal }).catch((error) => error)).toEqual(outcome);
  expect(close).toHaveBeenCalledOnce();
});
