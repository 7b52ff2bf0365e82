// These tests hold the structures in memory to plain models, through runs that are long enough for growth.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { NOT_FOUND } from '../../src/runtime/state/buckets.js';
import { HeapTable } from '../../src/runtime/state/heap/table.js';
import { TimerQueue } from '../../src/runtime/state/heap/timer-queue.js';
import { KeyMap } from '../../src/runtime/state/key-map.js';
import { TagIndex } from '../../src/runtime/state/tag-index.js';
import { TimeRanges } from '../../src/runtime/state/timers/time-ranges.js';
import { TimerRows } from '../../src/runtime/state/timers/timer-rows.js';

/** Runs the check for several seeds. Its argument returns a random integer below a bound. */
function forSeeds(numRuns, check) {
  const property = fc.property(fc.noShrink(fc.noBias(fc.integer())), (seed) => {
    let state = seed;
    check((bound) => {
      state = (state + 0x9e3779b9) | 0;
      const mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
      return Math.floor(((Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 0) / 2 ** 32) * bound);
    });
  });
  fc.assert(property, { numRuns });
}

const keyOf = (n) => [n, -n, `key ${n}`, 2 ** 40 + n, n + 0.5, BigInt(n)][n % 6] || n;
const textOf = (key, value) => `${typeof key} ${key} ${value}`;

/** Lists a snapshot's rows as sorted texts. */
function contentsOf(snapshots, shown) {
  const rows = snapshots.flatMap((page) =>
    page.keys.flatMap((key, row) => (key === undefined ? [] : [textOf(key, shown(page, row))])),
  );
  return rows.sort();
}

test('a tag index finds every row at each step of its growth', () => {
  let checksWhileGrowing = 0;
  forSeeds(60, (below) => {
    const index = new TagIndex();
    const model = new Map();
    const tagCount = [50, 3_000, 2 ** 32][below(3)];
    const has = (tag, row) => index.bucketsOf(tag).positionOf(tag, row) !== NOT_FOUND;
    for (let step = 0; step < 4_000; step++) {
      const row = below(3_000);
      const tag = model.get(row) ?? below(tagCount) | 0;
      if (index.isGrowing) checksWhileGrowing++;
      assert.equal(has(tag, row), model.has(row));
      if (model.delete(row)) {
        index.remove(tag, row);
      } else {
        index.add(tag, row);
        model.set(row, tag);
      }
    }
    for (const [row, tag] of model) assert.ok(has(tag, row));
  });
  expect(checksWhileGrowing).toBeGreaterThan(1_000);
});

test('a tag index that only gets new rows spreads each doubling over many of them', () => {
  const index = new TagIndex();
  let addedWhileGrowing = 0;
  for (let row = 0; row < 100_000; row++) {
    index.add(row, row);
    if (index.isGrowing) addedWhileGrowing++;
  }
  expect(addedWhileGrowing).toBeGreaterThan(4_000);
  for (let row = 0; row < 100_000; row++) assert.equal(index.bucketsOf(row).firstRow(row), row);
});

test('a table answers as a Map does, and its snapshots keep what they saw while it grows', () => {
  forSeeds(8, (below) => {
    const [table, model, taken] = [new HeapTable('state'), new Map(), []];
    for (let step = 0; step < 12_000; step++) {
      const key = keyOf(below(8_000));
      const stored = table.get(key);
      assert.equal(stored?.n, model.get(key));
      if (below(4) === 0) {
        table.delete(key);
        model.delete(key);
      } else {
        if (stored) stored.n = step;
        else table.set(key, { n: step });
        model.set(key, step);
      }
      if (below(600) === 0) taken.push([table.snapshot(), Array.from(model, (pair) => textOf(...pair))]);
    }
    assert.deepEqual(new Set(table.keys()), new Set(model.keys()));
    for (const [snapshots, expected] of taken) {
      assert.deepEqual(
        contentsOf(snapshots, ({ values }, row) => values[row].n),
        expected.sort(),
      );
    }
  });
});

test('a KeyMap of several pages answers as a Map does', () => {
  forSeeds(8, (below) => {
    const [map, model] = [new KeyMap(below(2) * 100), new Map()];
    for (let step = 0; step < 12_000; step++) {
      const key = keyOf(below(8_000));
      assert.equal(map.get(key), model.get(key));
      if (model.delete(key)) {
        map.delete(key);
      } else {
        map.add(key, step);
        model.set(key, step);
      }
    }
    assert.deepEqual([map.size, new Map(map.entries())], [model.size, model]);
  });
});

test('timers fire by time and then in the order in which they were set, and snapshots keep what they saw', () => {
  forSeeds(25, (below) => {
    const [queue, taken] = [new TimerQueue('timers'), []];
    /** The model is sorted by time, and then by age. */
    const model = [];
    const [keyCount, timeCount] = [
      [3, 100_000],
      [5_000, 4],
      [60, 60],
    ][below(3)];
    const anyTime = () => (below(50) === 0 ? [-Infinity, Infinity, 0.5][below(3)] : below(timeCount) - 2);
    const indexOf = (key, time) => model.findIndex((timer) => timer.time === time && timer.key === key);

    function change() {
      const [key, time] = [keyOf(below(keyCount)), anyTime()];
      if (below(5) > 0) {
        queue.add(key, time);
        if (indexOf(key, time) >= 0) return;
        model.splice(model.findLastIndex((timer) => timer.time <= time) + 1, 0, { key, time });
      } else {
        const removed = (below(4) > 0 && model[below(model.length)]) || { key, time };
        queue.remove(removed.key, removed.time);
        const at = indexOf(removed.key, removed.time);
        if (at >= 0) model.splice(at, 1);
      }
    }
    function fire(limit) {
      for (const timer of queue.takeDue(limit)) {
        assert.deepEqual(timer, model.shift());
        assert.ok(timer.time <= limit);
        if (below(5) === 0) change();
      }
      assert.ok(model.length === 0 || model[0].time > limit);
    }

    for (let step = 0; step < 5_000; step++) {
      change();
      assert.equal(queue.earliest(), model[0]?.time);
      if (below(2_000) === 0) fire(anyTime());
      if (below(1_000) === 0) taken.push([queue.snapshot(), model.map(({ key, time }) => textOf(key, time))]);
    }
    assert.deepEqual(
      new Set([...queue.peek(-1)].flatMap((found) => (found ? [found.namespace] : []))),
      new Set(model.filter(({ key }) => key === -1).map(({ time }) => time)),
    );
    fire(Infinity);
    for (const [snapshots, expected] of taken) {
      assert.deepEqual(
        contentsOf(snapshots, ({ namespaces }, row) => namespaces[row]),
        expected.sort(),
      );
    }
  });
});

test('the times 0 and -0 are one time', () => {
  const queue = new TimerQueue('timers');
  queue.add('key', 0);
  queue.add('key', -0);
  expect([...queue.takeDue(0)]).toEqual([{ key: 'key', time: 0 }]);
});

test.each(['rising', 'falling', 'random'])(
  'many timers at %s times survive that most are cancelled',
  (order) => {
    forSeeds(2, (below) => {
      const queue = new TimerQueue('timers');
      const timeOf = { rising: (n) => n, falling: (n) => -n, random: () => below(1e6) }[order];
      const timers = Array.from({ length: 60_000 }, (_, key) => ({ key, time: timeOf(key) }));
      for (const { key, time } of timers) queue.add(key, time);
      const byTime = timers.toSorted((a, b) => a.time - b.time);
      const due = [...queue.takeDue(byTime[2_000].time)];
      assert.deepEqual(
        due,
        byTime.filter(({ time }) => time <= byTime[2_000].time),
      );

      const kept = new Set(byTime.slice(due.length).filter(() => below(20) === 0));
      for (const timer of timers) if (!kept.has(timer)) queue.remove(timer.key, timer.time);
      const added = Array.from({ length: 3_000 }, (_, n) => ({
        key: `added ${n}`,
        time: timeOf(below(60_000)),
      }));
      for (const { key, time } of added) queue.add(key, time);
      assert.deepEqual(
        [...queue.takeDue(Infinity)],
        [...kept, ...added].sort((a, b) => a.time - b.time),
      );
    });
  },
);

test('ranges of times are split as they fill, and merged as they empty', () => {
  const rows = new TimerRows();
  const ranges = new TimeRanges(rows);
  const times = Array.from({ length: 20_000 }, (_, time) => time);
  for (const time of times) ranges.add(time, rows.insert('key', time));
  expect(ranges.count).toBeGreaterThan(19);
  for (const time of times.toReversed()) if (time % 100 !== 0) ranges.remove(time, time);
  expect(ranges.count).toBeLessThan(3);
});

test('a prefetch changes nothing in a large table, even while its index grows', () => {
  const table = new HeapTable('state');
  const keyAt = (n) => (n % 30_000 < 29_000 ? n : `key ${n}`);
  const prefetch = vi.spyOn(TagIndex.prototype, 'prefetch');
  onTestFinished(() => prefetch.mockRestore());
  for (let start = 0; start < 360_000; start += 1_000) {
    const keys = Array.from({ length: 1_000 }, (_, n) => keyAt(n % 2 === 0 ? start + n : (start + n) >> 1));
    const before = keys.map((key) => table.get(key));
    table.prefetch([]);
    for (const key of keys) table.get(key);
    table.prefetch(keys);
    assert.ok(keys.every((key, n) => table.get(key) === before[n]));
    for (let n = start; n < start + 1_000; n++) table.set(keyAt(n), n);
  }
  expect(prefetch).toHaveBeenCalled();
});
