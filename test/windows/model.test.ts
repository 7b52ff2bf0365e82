// A failure prints its seed. WINDOW_SEED repeats it, and WINDOW_RUNS searches longer.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { casesOf, intervalJoins, windowJoins, WINDOWS } from './cases.js';
import { expectedRows } from './model.js';
import { run } from './run.js';

const JOINS = ['inner', 'leftOuter', 'rightOuter', 'fullOuter'] as const;
const { WINDOW_RUNS = 5, WINDOW_SEED = 1 } = process.env;

test.each(
  Object.entries({
    ...WINDOWS,
    'window joins': windowJoins(...JOINS, 'coGroup'),
    'interval joins': intervalJoins(...JOINS),
  }),
)(
  '%s give what a naive model gives, across restores, rescales and backends',
  async (_name, specs) => {
    const property = fc.asyncProperty(casesOf(specs), async (given) => {
      expect(await run(given)).toEqual(expectedRows(given));
    });
    await fc.assert(property, { numRuns: Number(WINDOW_RUNS), seed: Number(WINDOW_SEED) });
  },
  600_000,
);
