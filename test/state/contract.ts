// The contract says what steps can rely on with any backend.
import { deepStrictEqual } from 'node:assert';
import { expect, test } from 'vitest';
import { compareStoredKeys } from '../../src/graph/keys.js';
import { upTo } from '../../src/support/lists.js';
import { MemoryStore } from '../support/memory-store.js';
import { BACKENDS, FIRST_ID, openSubtask } from './subtasks.js';

/** The cache is so small that a trim writes everything to RocksDB. */
const TINY = { writeBackCacheSize: '1kb' };
/** This many rows fill more than two pages of a scan. */
const MANY = 1_200;

export function backendContract(type: string) {
  test.each(BACKENDS)('the longest keys and every kind of value come back intact on %s', async (other) => {
    const keys = ['a', 'b'].map((last) => '\u{20ac}'.repeat(64 * 1024 - 1) + last);
    const value = {
      map: new Map([[1n << 80n, new Set([new Date(-5), -0, NaN, undefined])]]),
      bytes: [Buffer.alloc(100_000, 'large'), new Float32Array([1.5])],
      text: 'half \ud800',
    };
    const first = await openSubtask(type, TINY);
    for (const key of keys) {
      first.table.set(key, value);
      first.entries.set(key, keys[1], 2);
      first.entries.set(key, keys[0], value);
      first.times.at(5).set(key, value);
      first.timers.add(key, 5);
    }
    first.backend.trim();

    const from = await first.snapshot(new MemoryStore(), FIRST_ID);
    const { table, entries, times, timers } = await openSubtask(other, { from });
    expect([...table.keys()].toSorted(compareStoredKeys)).toEqual(keys);
    // Node compares large buffers far faster than `expect` does.
    deepStrictEqual(table.get(keys[1]), value);
    deepStrictEqual(entries.entries(keys[0]), [
      [keys[0], value],
      [keys[1], 2],
    ]);
    deepStrictEqual(new Map(times.drain(5)), new Map(keys.map((key) => [key, value])));
    expect([...timers.takeDue(5)].map(({ key }) => key).toSorted(compareStoredKeys)).toEqual(keys);
  });

  test('a value that cannot be kept is rejected by the name of its state, also if it became so in place', async () => {
    const { table, entries, snapshot } = await openSubtask(type);
    expect(() => entries.set(1, 1, { run() {} })).toThrow(
      'in the state "entries": its field run is a function',
    );
    table.set(1, {});
    table.get(1).run = () => {};
    await expect(snapshot(new MemoryStore(), FIRST_ID)).rejects.toThrow(
      'in the state "table": its field run',
    );
  });

  test('keys that stay come exactly once, while others come and go', async () => {
    const { table, entries, backend } = await openSubtask(type, TINY);
    for (const key of upTo(MANY)) {
      table.set(key, 0);
      entries.set(key % 40, key, 0);
    }
    const seen = [];
    for (const key of table.keys()) {
      if (typeof key === 'string') continue;
      seen.push(key);
      table.set(`new ${key}`, 0);
      table.delete(key);
      backend.trim();
    }
    expect(seen.toSorted((a, b) => a - b)).toEqual(upTo(MANY));
    expect([...entries.keys()].toSorted((a, b) => a - b)).toEqual(upTo(40));
  });

  test('a time that is used again while it is drained starts empty, and the drain loses nothing', async () => {
    const { times, backend } = await openSubtask(type, TINY);
    for (const key of upTo(MANY)) times.at(1).set(key, 'old');
    backend.trim();
    const drained = [];
    for (const [key, value] of times.drain(1)) {
      drained.push(value);
      expect(times.at(1).get(MANY - 1 - key)).toBeUndefined();
      times.at(1).set(MANY - 1 - key, 'new');
      backend.trim();
    }
    expect(drained).toEqual(upTo(MANY).map(() => 'old'));
    expect([...times.drain(1)].map(([, value]) => value)).toEqual(upTo(MANY).map(() => 'new'));
  });

  test('timers that are added and removed while others fire count at once', async () => {
    const { timers, backend } = await openSubtask(type, TINY);
    for (const key of upTo(MANY)) timers.add(key, 10);
    timers.add('removed', 11);
    timers.add('later', 13);
    backend.trim();
    const fired = [];
    for (const { key, time } of timers.takeDue(12)) {
      fired.push(time);
      if (key !== 600) continue;
      timers.add('earlier', 5);
      timers.add('last', 12);
      timers.remove('removed', 11);
      backend.trim();
    }
    expect(fired).toEqual([...upTo(601).map(() => 10), 5, ...upTo(MANY - 601).map(() => 10), 12]);
    expect(timers.earliest()).toBe(13);
  });

  test('a snapshot names only the states with entries, and has no part if there is none', async () => {
    const store = new MemoryStore();
    const { table, timers, snapshot } = await openSubtask(type);
    table.set(1, 1);
    timers.add(1, 1);
    await snapshot(store, FIRST_ID);
    table.delete(1);
    expect((await snapshot(store, FIRST_ID + 1)).parts[0].states).toEqual(['timers']);
    timers.remove(1, 1);
    expect((await snapshot(store, FIRST_ID + 2)).parts).toEqual([]);
  });

  test.each(BACKENDS)('a dropped state stays dropped on %s, though its name is in use', async (other) => {
    const store = new MemoryStore();
    const first = await openSubtask(type);
    first.table.set('dropped', 1);
    first.timers.add('kept', 1);
    const saved = await first.snapshot(store, FIRST_ID);

    const from = { ...saved, parts: [{ ...saved.parts[0], states: ['timers'] }] };
    const second = await openSubtask(other, { from });
    second.table.set('new', 1);
    const third = await openSubtask(other, { from: await second.snapshot(store, FIRST_ID + 1) });
    expect([...third.table.keys()]).toEqual(['new']);
    expect(third.timers.earliest()).toBe(1);
  });

  test.each(BACKENDS)('a damaged file is named on %s', async (other) => {
    const store = new MemoryStore();
    const first = await openSubtask(type);
    first.table.set(1, 'some text');
    const from = await first.snapshot(store, FIRST_ID);
    const key = (await keysIn(store)).at(-1);
    const bytes = Buffer.from(await store.get(key));
    bytes[12] ^= 1;
    await store.put(key, bytes);
    await expect(openSubtask(other, { from })).rejects.toThrow(`${key} is damaged`);
  });
}

export async function keysIn(store, prefix = '') {
  const keys = [];
  for await (const { key } of store.list(prefix)) keys.push(key);
  return keys;
}
