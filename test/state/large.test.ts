import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LargeMap } from '../../src/runtime/state/large-map.js';
import { PagedTable } from '../../src/runtime/state/paged-table.js';
import { upTo } from '../../src/support/lists.js';

test('a LargeMap answers as a Map does, across its parts', () => {
  const property = fc.property(fc.array(fc.nat(30), { size: 'large' }), (keys) => {
    const [map, model] = [new LargeMap(4), new Map()];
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
  });
  fc.assert(property);
});

test('a cut of many pages keeps what it saw, while rows are changed, removed and used again', () => {
  const table = new PagedTable('state');
  const keys = upTo(10_000);
  const rows = keys.map((key) => table.insert(key, { n: key }, -key));
  const cuts = table.cut();

  for (const row of rows) {
    if (row % 3 === 0) table.read(row).n = 'changed';
    else if (row % 3 === 1) table.write(row, 'written');
    else table.remove(row);
  }
  for (const key of upTo(3_333)) table.insert(`new ${key}`, 0, 'other');

  expect(table.rowCount).toBe(10_000);
  expect(cuts.flatMap((cut) => cut.keys)).toEqual(keys);
  expect(cuts.flatMap(({ values }) => values.map(({ n }) => n))).toEqual(keys);
  expect(cuts.flatMap(({ namespaces }) => namespaces)).toEqual(keys.map((key) => -key));
});
