// Generated values of each column type, each with what a reader must find for it.
import fc from 'fast-check';

/** `read` is in the form that Spark.java prints. */
export interface Sample {
  written: any;
  read: any;
}

const DAY_MS = 86_400_000;
const YEAR_1_MS = Date.parse('0001-01-01T00:00:00Z');
const YEAR_10000_MS = Date.UTC(10_000, 0);

const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');
const same = (value: unknown): Sample => ({ written: value, read: value });

function floating(written: number): Sample {
  const bytes = Buffer.alloc(8);
  bytes.writeDoubleBE(written);
  return { written, read: Number.isNaN(written) ? '7ff8000000000000' : hex(bytes) };
}

function decimals(precision: number, scale: number) {
  const max = 10n ** BigInt(precision) - 1n;
  return fc.bigInt(-max, max).map((unscaled) => {
    const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
    const text = scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
    return same(unscaled < 0n ? `-${text}` : text);
  });
}

function timestamps(zone: string) {
  const times = fc.tuple(fc.integer({ min: YEAR_1_MS, max: YEAR_10000_MS - 1 }), fc.nat(999));
  return times.chain(([ms, micros]) => {
    const text = new Date(ms).toISOString().replace('Z', String(micros).padStart(3, '0') + zone);
    return fc.constantFrom<Sample>(
      { written: text, read: String(BigInt(ms) * 1000n + BigInt(micros)) },
      { written: new Date(ms), read: String(BigInt(ms) * 1000n) },
      { written: ms, read: String(BigInt(ms) * 1000n) },
    );
  });
}

const bytes = (limits: object) => fc.uint8Array(limits).map((written) => ({ written, read: hex(written) }));
const SPECIAL_NUMBERS = fc.constantFrom(NaN, Infinity, -Infinity, 0, -0);

/** Every type but `time`, which Spark 3.5 lacks. */
export const PRIMITIVES: Record<string, fc.Arbitrary<Sample>> = {
  boolean: fc.boolean().map(same),
  int: fc.integer().map(same),
  long: fc
    .oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.maxSafeInteger())
    .map((written) => ({ written, read: String(written) })),
  float: fc.oneof(fc.float(), SPECIAL_NUMBERS).map(floating),
  double: fc.oneof(fc.double(), SPECIAL_NUMBERS).map(floating),
  'decimal(9,2)': decimals(9, 2),
  'decimal(18,18)': decimals(18, 18),
  'decimal(19,0)': decimals(19, 0),
  'decimal(38,10)': decimals(38, 10),
  string: fc.string({ unit: 'binary', maxLength: 24, size: 'max' }).map(same),
  uuid: fc.uuid().map(same),
  binary: bytes({}),
  'fixed[3]': bytes({ minLength: 3, maxLength: 3 }),
  date: fc.integer({ min: YEAR_1_MS / DAY_MS, max: YEAR_10000_MS / DAY_MS - 1 }).chain((days) => {
    const date = new Date(days * DAY_MS);
    return fc.constantFrom(date, date.toISOString().slice(0, 10)).map((written) => ({ written, read: days }));
  }),
  timestamp: timestamps(''),
  timestamptz: timestamps('Z'),
};

export function samplesOf(type: any): fc.Arbitrary<Sample> {
  const isOptional = typeof type === 'string' ? type.endsWith('?') : type.optional;
  return isOptional ? fc.option(present(type), { nil: same(null), freq: 4 }) : present(type);
}

function present(type: any): fc.Arbitrary<Sample> {
  if (typeof type === 'string') return PRIMITIVES[type.replace('?', '')]!;
  if (type.list) {
    return fc.array(samplesOf(type.list), { maxLength: 3 }).map((items) => ({
      written: items.map(({ written }) => written),
      read: items.map(({ read }) => read),
    }));
  }
  if (type.map) {
    const entry = fc.tuple(samplesOf(type.map[0]), samplesOf(type.map[1]));
    return fc.uniqueArray(entry, { maxLength: 3, selector: ([key]) => key.read }).map((entries) => ({
      written: new Map(entries.map(([key, value]) => [key.written, value.written])),
      read: Object.fromEntries(entries.map(([key, value]) => [key.read, value.read])),
    }));
  }
  const names = Object.keys(type.struct);
  return fc.tuple(...names.map((name) => samplesOf(type.struct[name]))).map((fields) => ({
    written: Object.fromEntries(names.map((name, index) => [name, fields[index]!.written])),
    read: Object.fromEntries(names.map((name, index) => [name, fields[index]!.read])),
  }));
}
