// The shortcuts of logical types must give what the types' own conversions give.
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { conversionsOf } from '../../../src/connectors/avro/generated/conversions.js';
import { logicalTypeOf } from '../../../src/connectors/avro/logical-types.js';
import { seeded } from '../../support/values.js';

const RUNS = Number(process.env.RUNS ?? 300);
const around = (step: number, count: number) =>
  fc
    .tuple(fc.integer({ min: -count, max: count }), fc.integer({ min: -1, max: 1 }))
    .map(([steps, off]) => steps * step + off);
const ints = fc.oneof(fc.integer(), fc.integer({ min: -800_000, max: 3_000_000 }), fc.nat(86_400_000));
const longs = fc.oneof(ints, fc.maxSafeInteger(), around(86_400e3, 3e6), around(86_400e6, 104_000));
const decimals = fc.uint8Array({ maxLength: 8 }).map((bytes) => Buffer.from(bytes));

function outcome(action: () => unknown): unknown {
  try {
    return action();
  } catch (error) {
    return error;
  }
}

test.for([
  [{ type: 'int', logicalType: 'date' }, ints],
  [{ type: 'int', logicalType: 'time-millis' }, ints],
  [{ type: 'long', logicalType: 'time-micros' }, longs],
  [{ type: 'long', logicalType: 'timestamp-micros' }, longs],
  [{ type: 'long', logicalType: 'local-timestamp-millis' }, longs],
  [{ type: 'long', logicalType: 'local-timestamp-micros' }, longs],
  [{ type: 'bytes', logicalType: 'decimal', precision: 20, scale: 2 }, decimals],
  [{ type: 'bytes', logicalType: 'decimal', precision: 5, scale: 0 }, decimals],
  [{ type: 'bytes', logicalType: 'decimal', precision: 38, scale: 18 }, decimals],
  [{ type: 'fixed', logicalType: 'decimal', precision: 12, scale: 4, size: 3 }, decimals],
] as const)('%j', ([annotation, stored]) => {
  const plain = logicalTypeOf(annotation);
  const watched = {
    ...plain,
    fromStored: vi.fn((one) => plain.fromStored(one)),
    toStored: vi.fn((one) => plain.toStored(one)),
  };
  const quick = conversionsOf(watched);
  const edit = fc.tuple(
    fc.nat(26),
    fc.nat(3),
    fc.constantFrom('', '0', '2', '3', '6', '9', '-', '.', 'Z', '\n'),
  );
  const agrees = (value, [at, removed, inserted]) => {
    const text = outcome(() => plain.fromStored(value));
    expect(outcome(() => quick.fromStored(value))).toEqual(text);
    const whole = String(text);
    for (const one of [whole, whole.slice(0, at) + inserted + whole.slice(at + removed)]) {
      expect(quick.toStored(one)).toEqual(plain.toStored(one));
    }
  };
  fc.assert(fc.property(stored as fc.Arbitrary<unknown>, edit, agrees), seeded(RUNS));
  expect(watched.fromStored.mock.calls.length).toBeLessThan(0.95 * RUNS);
  expect(watched.toStored.mock.calls.length).toBeLessThan(1.95 * RUNS);
});

test.for(['2023-02-29', '2024-02-29', '1900-02-29', '2026-04-31', '2026-12-31'])('the date %s', (text) => {
  const plain = logicalTypeOf({ type: 'int', logicalType: 'date' });
  expect(conversionsOf(plain).toStored(text)).toBe(plain.toStored(text));
});
