import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RowIndex } from '../../src/runtime/state/row-index.js';

test('a RowIndex answers as a Map does, through any adding and removing', () => {
  const key = fc.oneof(
    fc.integer({ min: -40, max: 40 }),
    fc.integer(),
    fc.constantFrom('1', 1.5, 1n, true, 'true', 2 ** 40),
    fc.string({ maxLength: 1 }),
  );
  const property = fc.property(fc.array(key, { size: 'large' }), (keys) => {
    const [index, model] = [new RowIndex({ keyAt: (row) => keys[row] }), new Map()];
    for (const [row, toggled] of keys.entries()) {
      if (model.delete(toggled)) {
        index.remove(toggled);
      } else {
        model.set(toggled, row);
        index.add(toggled, row);
      }
    }
    expect(keys.map((asked) => index.get(asked))).toEqual(keys.map((asked) => model.get(asked)));
  });
  fc.assert(property);
});
