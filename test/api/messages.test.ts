import { expect, test } from 'vitest';
import { describeValue } from '../../src/api/checks.js';
import { elements, tumbling } from '../../src/index.js';
import { started } from '../process/support.js';
import { resultsOf } from '../runtime/harness.js';

test('values that print alike are described apart', () => {
  const values = [1, '1', 1n, [1], Promise.resolve(1), new Date(Number.NaN), [1].values()];
  expect(values.map(describeValue)).toEqual([
    '1',
    '"1"',
    'the bigint 1n',
    'an array',
    'a promise',
    'an invalid Date',
    'an object',
  ]);
});

test.each([
  [1n, /the bigint 1n in the field "amount".*Number\(\).*reduce\(\)/],
  ['1', /"1" in the field "amount".*Number\(\)/],
  [undefined, /undefined in the field "amount".*Filter such records out/],
])('sum(), minBy() and windows say what to do with %o', async (amount, message) => {
  for (const fold of [
    (keyed) => keyed.sum('amount'),
    (keyed) => keyed.minBy('amount'),
    (keyed) => keyed.window(tumbling(10)).sum('amount'),
  ]) {
    const run = await started((input) => fold(input.keyBy(() => 'key')));
    await expect(run.send({ amount }, 1)).rejects.toThrow(message);
  }
});

test.each([
  ['A key has 70000 characters', () => 'x'.repeat(70_000)],
  ['A key is undefined', () => undefined],
  ['Cannot read properties', (n) => n.user.id],
])('"%s" is blamed on the keyBy', async (problem, keyOf) => {
  const results = resultsOf((env) =>
    env
      .from(elements([1]))
      .keyBy(keyOf)
      .sum(),
  );
  await expect(results).rejects.toThrow(new RegExp(`^Step "keyBy" failed.*${problem}`));
});
