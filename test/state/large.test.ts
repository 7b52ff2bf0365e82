import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KeyMap } from '../../src/runtime/state/key-map.js';
import { PagedTable } from '../../src/runtime/state/heap/paged-table.js';
import { upTo } from '../../src/support/lists.js';

test.each([0, 4, undefined])('a KeyMap with %s ordered keys behaves as a Map does', (orderedKeysMax) => {
  const anyKey = fc.nat(30).map((n) => (n % 2 === 0 ? n : `key ${n}`));
  const property = fc.property(fc.array(anyKey, { size: 'large' }), (keys) => {
    const [map, model] = [new KeyMap(orderedKeysMax), new Map()];
    for (const [value, key] of keys.entries()) {
      if (model.delete(key)) {
        map.delete(key);
      } else {
        model.set(key, value);
        map.add(key, value);
      }
    }
    expect(keys.map((key) => map.get(key))).toEqual(keys.map((key) => model.get(key)));
    expect([map.size, new Map(map.entries()), new Set(map.keys())]).toEqual([
      model.size,
      model,
      new Set(model.keys()),
    ]);
    if (orderedKeysMax === undefined) expect([...map.keys()]).toEqual([...model.keys()]);
  });
  fc.assert(property);
});

test('a snapshot of many pages keeps what it saw, while rows are changed, removed and used again', () => {
  const table = new PagedTable('state');
  const keys = upTo(10_000);
  const rows = keys.map((key) => table.insert(key, { n: key }, -key));
  const snapshots = table.snapshot();

  for (const row of rows) {
    if (row % 3 === 0) table.read(row).n = 'changed';
    else if (row % 3 === 1) table.write(row, 'written');
    else table.remove(row);
  }
  for (const key of upTo(3_333)) table.insert(`new ${key}`, 0, 'other');

  expect(table.rowCount).toBe(10_000);
  expect(snapshots.flatMap(({ keys }) => keys)).toEqual(keys);
  expect(snapshots.flatMap(({ values }) => values.map(({ n }) => n))).toEqual(keys);
  expect(snapshots.flatMap(({ namespaces }) => namespaces)).toEqual(keys.map((key) => -key));
});
