import { expect, test } from 'vitest';
import { ProgressLine } from '../../src/cli/output/progress-line.js';

function job(read: number, more = {}) {
  return { state: 'running', restarts: 0, records: { read, late: 0 }, ...more } as never;
}

test('the rate covers the last seconds only', () => {
  const line = new ProgressLine();
  expect(line.describe(job(0), 0)).toBe('running | 0 records read');
  expect(line.describe(job(9_000), 3_000)).toBe('running | 9,000 records read | 3,000/s');
  expect(line.describe(job(9_200), 5_000)).toBe('running | 9,200 records read | 100/s');
});

test('a restart gives no negative rate', () => {
  const line = new ProgressLine();
  line.describe(job(500), 10_000);
  expect(line.describe(job(1, { restarts: 1, lastCheckpoint: { time: 9_000 } }), 11_000)).toBe(
    'running | 1 record read | checkpoint 2 s ago | 1 restart',
  );
});
