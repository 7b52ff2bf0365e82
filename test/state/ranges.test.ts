// Both backends list a key's entries in one order, whatever their types, from the cache and from disk.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareStoredKeys, toStoredKey, toUserKey } from '../../src/graph/keys.js';
import { MemoryStore } from '../support/memory-store.js';
import { BACKENDS, FIRST_ID, openSubtask } from './subtasks.js';

/** This text is longer than what a row's key holds of an entry. */
const LONG = 'k'.repeat(1_100);
const IN_ORDER = [
  [false, true, -Infinity, -10, -9, -0.5, 0, 9, 10, Infinity],
  [-(10n ** 300n), -256n, -255n, -16n, -1n, 0n, 9n, 10n, 16n, 10n ** 300n],
  ['', '\0', '\0\0', '\x01', '\x02', '10', '9', 'a', 'a\0', 'aa', 'b', 'k'.repeat(300), 'k'.repeat(1_022)],
  [
    LONG,
    `${LONG}a`,
    `${LONG}aa`,
    `${LONG}b`,
    `${LONG}c`,
    '\x7f',
    '\x80',
    'é',
    'Ā',
    '\ud800',
    '\uffff',
    '\uffffa',
  ],
  [[], [true], [-10], [-9], [1], [1, 'a'], [1.5], [10], [-1n, 1], [''], ['a'], ['a', 9], ['a', 10]],
  [['a', 'x'], ['a:1'], ['aa'], ['b'], [LONG, 2], [LONG, 10], ['€', 1]],
].flat();

test('keys sort by type and then by value, and tuples part by part', () => {
  const sorted = IN_ORDER.map(toStoredKey).toReversed().toSorted(compareStoredKeys);
  expect(sorted.map(toUserKey)).toEqual(IN_ORDER);
});

test.each(BACKENDS)('a range on %s gives what a sorted list does, also after a restore', async (type) => {
  const all = IN_ORDER.map(toStoredKey);
  const stored = all.filter((_, index) => index % 9 !== 4);
  const first = await openSubtask(type, { writeBackCacheSize: '1kb' });
  for (const key of ['before', 'many', 'z after']) {
    for (const entry of stored.toReversed()) first.entries.set(key, entry, all.indexOf(entry));
  }
  for (const entry of stored.slice(30, 45)) first.entries.set('few', entry, all.indexOf(entry));
  const from = await first.snapshot(new MemoryStore(), FIRST_ID);
  const subtasks = [first, ...(await Promise.all(BACKENDS.map((other) => openSubtask(other, { from }))))];

  const bound = fc.option(fc.nat(all.length - 1), { nil: undefined });
  const flags = { excludeFrom: fc.boolean(), excludeTo: fc.boolean(), reverse: fc.boolean() };
  const options = fc.record({ ...flags, limit: fc.constantFrom(undefined, 0, 1, 2, 7) });
  fc.assert(
    fc.property(fc.constantFrom('few', 'many'), bound, bound, options, (key, low, high, range) => {
      const expected = (key === 'few' ? stored.slice(30, 45) : stored)
        .map((entry) => [entry, all.indexOf(entry)])
        .filter(([, rank]) => low === undefined || rank >= low + Number(range.excludeFrom))
        .filter(([, rank]) => high === undefined || rank <= high - Number(range.excludeTo));
      if (range.reverse) expected.reverse();
      for (const { entries, backend } of subtasks) {
        const found = entries.entries(key, { ...range, from: all[low], to: all[high] });
        assert.deepEqual(found, expected.slice(0, range.limit));
        backend.trim();
      }
    }),
    { numRuns: 400 },
  );
});

test('queues that are emptied between other entries on rocksdb lose nothing that is put among their deleted rows', async () => {
  const { entries, backend } = await openSubtask('rocksdb', { writeBackCacheSize: '1kb' });
  const step = fc.tuple(
    fc.constantFrom('first', 'first', 'last', 'put'),
    fc.constantFrom(100, 400),
    fc.nat(599),
  );
  let key = 0;
  fc.assert(
    fc.property(fc.array(step, { minLength: 400, maxLength: 400 }), (steps) => {
      const model = new Set(Array(600).keys());
      key++;
      for (const entry of model) entries.set(key, entry, true);
      backend.trim();
      for (const [action, place, entry] of steps) {
        if (action === 'put') {
          entries.set(key, entry, true);
          model.add(entry);
          continue;
        }
        const reverse = action === 'last';
        const sorted = [...model].sort((a, b) => a - b);
        const expected = reverse
          ? sorted.filter((it) => it <= place).reverse()
          : sorted.filter((it) => it >= place);
        const found = entries.entries(key, { [reverse ? 'to' : 'from']: place, reverse, limit: 3 });
        assert.deepEqual(
          found.map(([it]) => it),
          expected.slice(0, 3),
        );
        entries.delete(key, expected[0] ?? place);
        model.delete(expected[0] ?? place);
      }
      assert.deepEqual(new Set(entries.entries(key).map(([it]) => it)), model);
    }),
    { numRuns: 4, endOnFailure: true },
  );
});
