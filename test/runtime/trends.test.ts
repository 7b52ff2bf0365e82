// The main thread's arithmetic, on times that the test gives.
import { expect, test } from 'vitest';
import { encode } from '../../src/runtime/values/codec.js';
import { ACTIVITIES_PER_BEAT, Heartbeats } from '../../src/runtime/taskmanager/measure/heartbeats.js';
import { Stopwatch } from '../../src/runtime/taskmanager/measure/spent-time.js';
import { Trends } from '../../src/runtime/taskmanager/measure/trends.js';
import { upTo } from '../../src/support/lists.js';
import { threadClock } from '../../src/support/thread-clock.js';

function reading(records: number, more = {}) {
  const counts = { recordsIn: records, recordsOut: records, lateRecords: 0 };
  const steps = upTo(3).map(() => ({ ...counts, inputWatermark: 0, outputWatermark: 0 }));
  const spentTime = new Stopwatch(threadClock).cells;
  return {
    chain: 0,
    subtask: 0,
    attempt: 1,
    ...counts,
    bytesIn: 0,
    bytesOut: 0,
    watermark: 0,
    steps,
    spentTime,
    ...more,
  };
}

test('a rate covers the last five seconds, and starts anew with each attempt', () => {
  const trends = new Trends();
  for (const second of upTo(21)) trends.record([reading(Math.max(0, second - 15) * 100)], second * 1_000);
  expect(trends.metrics(20_000)[0]).toMatchObject({
    perSecond: { recordsIn: 100 },
    steps: upTo(3).map(() => ({ perSecond: { recordsOut: 100 } })),
  });
  trends.record([reading(3, { attempt: 2 })], 21_000);
  expect(trends.metrics(21_000).map(({ perSecond }) => perSecond.recordsIn)).toEqual([0]);
});

test('a thread that reports seldom keeps its rate, and one that has fallen silent loses it', () => {
  const trends = new Trends();
  for (const batch of upTo(3)) trends.record([reading(batch * 1_000)], batch * 10_000);
  expect(trends.metrics(29_000)[0].perSecond.recordsIn).toBe(100);
  expect(trends.metrics(31_000)[0].perSecond.recordsIn).toBe(0);
});

test('load goes on being measured while the thread says nothing', () => {
  const [trends, stopwatch] = [new Trends(), new Stopwatch(threadClock)];
  stopwatch.switchTo('idle');
  trends.record([reading(0, { spentTime: stopwatch.cells })], threadClock.steadyNow());
  stopwatch.switchTo('busy');
  const stuckAt = threadClock.steadyNow();
  trends.metrics(stuckAt + 1_000);
  const [{ load, spentMs }] = trends.metrics(stuckAt + 60_000);
  expect(load).toEqual({ busy: 1, backPressured: 0, idle: 0 });
  expect(spentMs.busy).toBeGreaterThan(59_999);
});

test('a task that was idle when one downstream got stuck in its thread is held back', () => {
  const [trends, stopwatch] = [new Trends(), new Stopwatch(threadClock)];
  stopwatch.switchTo('idle');
  stopwatch.markDisplaced(true);
  const stuckAt = threadClock.steadyNow();
  trends.record([reading(0, { spentTime: stopwatch.cells })], stuckAt);
  const heldAfter = (ms) => trends.metrics(stuckAt + ms)[0].load.backPressured;
  expect(heldAfter(500)).toBe(0);
  expect(heldAfter(2_000)).toBeCloseTo(0.75);
  expect(heldAfter(8_000)).toBeCloseTo(1);
});

test('with hundreds of tasks a heartbeat stays small, and each task has its turn', () => {
  const [trends, beats] = [new Trends(), new Heartbeats()];
  trends.record(
    upTo(300).map((subtask) => reading(1e9, { subtask })),
    0,
  );
  const round = upTo(Math.ceil(300 / ACTIVITIES_PER_BEAT)).map(() => beats.next(trends.metrics(0), 0));
  const told = round.flatMap(({ metrics }) => metrics.filter(({ activity }) => activity));
  expect(told.map(({ subtask }) => subtask)).toEqual(upTo(300));
  expect(round.map(({ metrics }) => metrics.length)).toEqual(round.map(() => 300));
  expect(beats.next(trends.metrics(0), 0, { chain: 0, subtask: 299 }).metrics[299].activity).toBeDefined();
  expect(Math.max(...round.map((beat) => encode(beat).length))).toBeLessThan(70_000);
});
