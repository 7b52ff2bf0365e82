import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  DURATION_PATTERN,
  formatDuration,
  parseDuration,
  toMilliseconds,
} from '../../src/config/duration.js';

test.each([
  ['5s', 5_000],
  ['1 min', 60_000],
  ['1h30m', 5_400_000],
  ['1h 30m', 5_400_000],
  ['200ms', 200],
  ['7 days', 604_800_000],
  ['1.1h', 3_960_000],
  ['0.5s', 500],
  ['250', 250],
  [250, 250],
  [0, 0],
])('%j is %i ms', (value, ms) => {
  expect(parseDuration(value, 'size')).toBe(ms);
});

test.each([
  '',
  's',
  '5x',
  '5M',
  '-5s',
  '1,5s',
  '1.5',
  '1h30',
  '0.5ms',
  '1e3',
  '9'.repeat(30),
  -1,
  1.5,
  NaN,
  null,
  true,
])('%j is refused, naming the field', (value) => {
  expect(() => parseDuration(value, 'size')).toThrow(/^size must be a duration such as '5s'/);
});

test('a very long text is not repeated in the error', () => {
  expect(() => parseDuration('1s'.repeat(100_000), 'size')).toThrow(/^.{0,200}$/);
});

test('the shortest form reads back the same, and the API server takes it', () => {
  expect([0, 90_000, 86_400_001].map(formatDuration)).toEqual(['0s', '1m30s', '1d1ms']);
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 1e13 }), (ms) => {
      expect(toMilliseconds(formatDuration(ms))).toBe(ms);
      expect(formatDuration(ms)).toMatch(new RegExp(DURATION_PATTERN));
    }),
  );
});
