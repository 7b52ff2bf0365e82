import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import { deserialize, serialize } from 'node:v8';
import { MessageChannel, receiveMessageOnPort } from 'node:worker_threads';
import fc from 'fast-check';
import { testStep } from 'streamjob/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { KeyedMap } from '../../src/runtime/operators/process/state/map.js';
import { mapView } from '../../src/runtime/operators/process/state/map-view.js';
import { keyedSpec } from '../../src/runtime/operators/process/state/options.js';
import { Scope } from '../../src/runtime/operators/process/state/scope.js';
import { EntryKeyTypes } from '../../src/runtime/operators/progress/entry-key-types.js';
import { upTo } from '../../src/support/lists.js';
import { BACKENDS, openSubtask } from '../state/subtasks.js';

/** A map on a bare backend, which counts the entries that are read in ranges. */
async function openMap(type, options?) {
  const { entries: table, backend } = await openSubtask(type, { writeBackCacheSize: '1kb' });
  const clock = { time: 0, now: () => clock.time, schedule: () => () => {} };
  const reads = { count: 0 };
  const entries = table.entries.bind(table);
  table.entries = (key, range) => {
    const found = entries(key, range);
    reads.count += found.length;
    return found;
  };
  const scope = new Scope();
  scope.enter('key');
  const state = new KeyedMap(keyedSpec('entries', 'map', options), scope, clock, table);
  const keyTypes = new EntryKeyTypes('entries', { codeDigest: '', warn: assert.fail });
  return { map: mapView(state, keyTypes), state, reads, clock, scope, backend };
}

describe.each(BACKENDS)('on %s', (type) => {
  test('floor, ceiling and range find entries by their keys', async () => {
    const { map } = await openMap(type);
    for (const time of [30, 10, 20]) map.set(time, `at ${time}`);
    expect([9, 10, 25].map((time) => map.floor(time))).toEqual([undefined, [10, 'at 10'], [20, 'at 20']]);
    expect([10, 25, 31].map((time) => map.ceiling(time))).toEqual([[10, 'at 10'], [30, 'at 30'], undefined]);
    expect(map.range({ from: 10, excludeFrom: true, reverse: true }).map(([time]) => time)).toEqual([30, 20]);
    expect(map.range()).toEqual(map.entries());
    expect(() => map.range({ form: 1 })).toThrow('range() has no option "form". Did you mean "from"?');
    expect(() => map.range({ limit: -1 })).toThrow('limit must be a whole number from 0 up, but is -1');
  });

  test('expired entries are passed over once, and do not count towards a limit', async () => {
    const { map, clock, reads } = await openMap(type, { ttl: 100 });
    for (const key of upTo(300)) map.set(key, key);
    clock.time = 50;
    for (const key of [100, 101, 200]) map.set(key, 'fresh');
    clock.time = 100;
    expect(map.isEmpty()).toBe(false);
    expect(map.floor(299)).toEqual([200, 'fresh']);
    expect(map.range({ from: 101, limit: 2 }).map(([key]) => key)).toEqual([101, 200]);
    reads.count = 0;
    expect([map.isEmpty(), map.keys()]).toEqual([false, [100, 101, 200]]);
    expect(reads.count).toBe(4);
  });

  test.each<[string, (map) => unknown, unknown]>([
    ['keys()[0]', (map) => map.keys()[0], 0],
    ['values().at(1)', (map) => map.values().at(1), -1],
    ['entries().slice(2, 3)', (map) => map.entries().slice(2, 3), [[2, -2]]],
    ['destructuring', (map) => (([first]) => first)(map.keys()), 0],
    ['isEmpty()', (map) => map.isEmpty(), false],
  ])('%s reads only the front of a large map', async (_name, read, expected) => {
    const { map, reads, backend } = await openMap(type, { ttl: '1h' });
    for (const key of upTo(1_000)) map.set(key, -key);
    backend.trim();
    expect(read(map)).toEqual(expected);
    expect(reads.count).toBeLessThanOrEqual(32);
  });

  test('a sweep goes through a large map in pages', async () => {
    const { map, state, clock } = await openMap(type, { ttl: 100 });
    for (const key of upTo(600)) map.set(key, key);
    clock.time = 100;
    expect([...state.removeExpired()]).toEqual([256, 256, 88]);
    expect([...state.storedKeys()]).toEqual([]);
  });

  test('a list shows the map as it was, whatever is written before it has been read', async () => {
    const { map, scope, backend } = await openMap(type);
    const step = fc.tuple(
      fc.constantFrom('set', 'set', 'delete', 'delete', 'list', 'read', 'other key'),
      fc.nat(259),
    );
    fc.assert(
      fc.property(fc.array(step, { maxLength: 40, size: 'max' }), fc.boolean(), (steps, clears) => {
        const model = new Map(upTo(130).map((half) => [2 * half, 'first']));
        for (const [key, value] of model) map.set(key, value);
        const lists = [[map.entries(), [...model]]];
        for (const [index, [action, key]] of steps.entries()) {
          scope.enter(action === 'other key' ? 'other' : 'key');
          if (action === 'other key') map.set(key, 'other');
          else if (action === 'set') for (const each of [map, model]) each.set(key, `set ${index}`);
          else if (action === 'delete') for (const each of [map, model]) each.delete(key);
          else if (action === 'list') lists.push([map.entries(), [...model].sort(([a], [b]) => a - b)]);
          else for (const [list, expected] of lists) assert.deepEqual(list[key >> 1], expected[key >> 1]);
        }
        scope.enter('key');
        if (clears) map.clear();
        backend.trim();
        for (const [list, expected] of lists) assert.deepEqual([...list], expected);
        map.clear();
      }),
      { numRuns: 25 },
    );
  });

  test('the iterator of a large list continues after a loop that stopped early', async () => {
    const { map } = await openMap(type);
    for (const key of upTo(100)) map.set(key, key);
    const iterator = map.keys().values();
    for (const key of iterator) if (key === 39) break;
    expect([...iterator]).toEqual(upTo(100).slice(40));
  });

  test('a large list can be serialised and posted', async () => {
    const { map } = await openMap(type);
    for (const key of upTo(100)) map.set(key, key);
    expect(deserialize(serialize({ keys: map.keys() }))).toEqual({ keys: upTo(100) });
    const { port1, port2 } = new MessageChannel();
    onTestFinished(() => port1.close());
    port1.postMessage(map.keys());
    expect(receiveMessageOnPort(port2)).toEqual({ message: upTo(100) });
  });

  test('a large list can be read after its step has closed', async () => {
    const lists: number[][] = [];
    const job = await testStep(
      (sizes) =>
        sizes.keyBy(Number).process((ctx) => {
          const map = ctx.mapState<number, number>('map');
          return {
            onRecord(size: number) {
              for (const key of upTo(size)) map.set(key, key);
              lists.push(map.keys());
              map.delete(50);
            },
          };
        }),
      { backend: type as any },
    );
    await job.sendAll([100, 500]);
    await job.restart();
    await job.close();
    expect(lists.map((list) => [...list])).toEqual([upTo(100), upTo(500)]);
  });

  test('the list of a large map is an array to the job, to its output and to its state', async () => {
    const keys = upTo(100);
    const job = await testStep(
      (numbers) =>
        numbers
          .keyBy(() => 1)
          .process((ctx) => {
            const map = ctx.mapState<number, number>('map');
            const kept = ctx.valueState<any>('kept');
            return {
              onRecord(round, out) {
                if (round === 2) return out.emit(kept.get().keys);
                for (const key of keys) map.set(key, key);
                out.emit(map.keys());
                out.emit([Array.isArray(map.keys()), map.keys().length, map.keys().pop(), map.keys().at(-2)]);
                out.emit([JSON.stringify(map.values()), inspect(map.keys()), [0].concat(map.keys())]);
                out.emit(map.keys().sort((a, b) => b - a));
                out.emit(structuredClone({ values: map.values() }).values);
                // MessagePack cannot keep -0, so V8 serialises this value.
                kept.set({ zero: -0 });
                kept.get().keys = map.keys();
                for (const key of map.keys()) map.delete(key + 1);
                out.emit(map.keys());
              },
            };
          }),
      { backend: type as any },
    );
    onTestFinished(() => job.close());
    await job.send(1);
    await job.restart();
    await job.send(2);
    expect(job.take()).toEqual([
      keys,
      [true, 100, 99, 98],
      [JSON.stringify(keys), inspect(keys), [0, ...keys]],
      keys.toReversed(),
      keys,
      [0],
      keys,
    ]);
  });
});

test('a broadcast state has ranges too, which follow its writes', async () => {
  const job = await testStep((amounts, tiers) =>
    amounts.connect(tiers.broadcast()).process((ctx) => {
      const names = ctx.broadcastState<number, string>('tiers');
      return {
        onRecord: (amount: number, out) => out.emit(names.floor(amount)?.[1] ?? 'none'),
        onBroadcast: ([from, name]: any) => (from === null ? names.clear() : names.set(from, name)),
      };
    }),
  );
  onTestFinished(() => job.close());
  for (const change of [[100, 'gold'], [10, 'silver'], [10, undefined], [50, 'bronze'], [null]]) {
    await job.second.send(change);
    await job.sendAll([60, 100]);
  }
  expect(job.take().join(' ')).toBe('none gold silver gold none gold bronze gold none none');
});
