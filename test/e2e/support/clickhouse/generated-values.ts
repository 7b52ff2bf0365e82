// This file generates randomly nested column types, each with values and with what ClickHouse must print for
// them as JSON.
import fc from 'fast-check';

export interface Sample {
  readonly value: unknown;
  readonly printed: unknown;
}

export interface GeneratedType {
  readonly type: string;
  readonly samples: fc.Arbitrary<Sample>;
}

/** `printed` is correct only under these settings. */
export const PRINT_SETTINGS = [
  'output_format_json_quote_64bit_integers = 1',
  'output_format_json_quote_decimals = 1',
  'output_format_decimal_trailing_zeros = 1',
  'output_format_json_quote_denormals = 1',
  'output_format_json_map_as_array_of_tuples = 1',
  "date_time_output_format = 'iso'",
].join(', ');

const of = <T>(
  type: string,
  values: fc.Arbitrary<T>,
  print = (value: T): unknown => value,
): GeneratedType => ({
  type,
  samples: values.map((value) => ({ value, printed: print(value) })),
});
const dates = (min: string, max: string) =>
  fc.date({ min: new Date(min), max: new Date(max), noInvalidDate: true });
const days = (min: string, max: string) => dates(min, max).map((date) => date.toISOString().slice(0, 10));
const printFloat = (value: number) =>
  Number.isFinite(value) ? value : String(value).replace('Infinity', 'inf').toLowerCase();

/** Text that ClickHouse could take for something else is as likely as any other. */
const text = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 8 }),
  fc.constantFrom(
    '12',
    '-1',
    '1e3',
    'true',
    'null',
    'nan',
    '2026-1-1',
    '2026-03-14T09:26:53+02:00',
    '[1]',
    '{}',
    '"',
  ),
);

function integer(bits: number, isSigned: boolean) {
  const min = isSigned ? -(2n ** BigInt(bits - 1)) : 0n;
  const values = fc.bigInt({ min, max: min + 2n ** BigInt(bits) - 1n });
  const type = `${isSigned ? '' : 'U'}Int${bits}`;
  return bits > 32 ? of(type, values, String) : of(type, values.map(Number));
}

function decimal(precision: number, scale: number) {
  const max = 10n ** BigInt(precision) - 1n;
  const values = fc.bigInt({ min: -max, max }).map((units) => {
    const digits = String(units < 0n ? -units : units).padStart(scale + 1, '0');
    return `${units < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  });
  return of(`Decimal(${precision}, ${scale})`, values);
}

const STRING = of('String', text);
const BOOL = of('Bool', fc.boolean());
const SCALARS: GeneratedType[] = [
  ...[8, 16, 32, 64, 128, 256].flatMap((bits) => [integer(bits, true), integer(bits, false)]),
  decimal(9, 2),
  decimal(18, 18),
  decimal(76, 30),
  STRING,
  BOOL,
  of('Float64', fc.double(), printFloat),
  of(
    'Float32',
    fc.integer({ min: -99_999, max: 99_999 }).map((units) => units / 1_000),
  ),
  of('BFloat16', fc.integer({ min: -256, max: 256 })),
  of('FixedString(2)', fc.constantFrom('ab', 'é', '12')),
  of('UUID', fc.uuid()),
  of('IPv4', fc.ipV4()),
  of('IPv6', fc.constantFrom('::1', '2001:db8::1')),
  of("Enum8('a, (b' = -1, 'it\\'s' = 2, '1' = 3)", fc.constantFrom('a, (b', "it's", '1')),
  of('Date', days('1970-01-01', '2149-06-06')),
  of('Date32', days('1900-01-01', '2299-12-31')),
  of(
    "DateTime('America/New_York')",
    dates('1970-01-01', '2105-12-31').map((date) => new Date(date.setUTCMilliseconds(0))),
    (date) => date.toISOString().replace('.000', ''),
  ),
  of("DateTime64(3, 'Asia/Tokyo')", dates('1900-01-01', '2299-12-31'), (date) => date.toISOString()),
  of(
    'DateTime64(9)',
    dates('1900-01-01', '2261-12-31').map((date) => date.toISOString().replace('Z', '000789Z')),
  ),
  of('Time', fc.constantFrom('00:00:00', '-999:59:59', '09:26:53')),
  of('Time64(3)', fc.constantFrom('-00:00:00.500', '999:59:59.999')),
];

const NULL: Sample = { value: null, printed: null };

const nullable = ({ type, samples }: GeneratedType) => ({
  type: `Nullable(${type})`,
  samples: fc.option(samples, { nil: NULL }),
});

/** Builds a value and its printed form in the same way, from the samples of its parts. */
const combined = (build: (side: keyof Sample) => unknown): Sample => ({
  value: build('value'),
  printed: build('printed'),
});

const array = ({ type, samples }: GeneratedType) => ({
  type: `Array(${type})`,
  samples: fc
    .array(samples, { maxLength: 3 })
    .map((parts) => combined((side) => parts.map((part) => part[side]))),
});

const map = ([keys, values]: GeneratedType[]) => ({
  type: `Map(${keys.type}, ${values.type})`,
  samples: fc
    .uniqueArray(fc.tuple(keys.samples, values.samples), {
      maxLength: 2,
      selector: ([key]) => JSON.stringify(key.printed),
    })
    // A Map turns the key -0 into 0.
    .filter((entries) => entries.every(([key]) => !Object.is(key.value, -0)))
    .map((entries) => ({
      value: new Map(entries.map(([key, value]) => [key.value, value.value])),
      printed: entries.map(([key, value]) => ({ keys: key.printed, values: value.printed })),
    })),
});

const tuple = (elements: GeneratedType[]) => ({
  type: `Tuple(${elements.map(({ type }) => type).join(', ')})`,
  samples: fc
    .tuple(...elements.map(({ samples }) => samples))
    .map((parts) => combined((side) => parts.map((part) => part[side]))),
});

const NAMES = ['sku', 'a, (b', 'Qty'];
const withNames = (container: string) => (elements: GeneratedType[]) => ({
  type: `${container}(${elements.map(({ type }, index) => `\`${NAMES[index]}\` ${type}`).join(', ')})`,
  samples: fc
    .tuple(...elements.map(({ samples }) => samples))
    .map((parts) =>
      combined((side) => Object.fromEntries(parts.map((part, index) => [NAMES[index], part[side]]))),
    ),
});

const VARIANT: GeneratedType = {
  type: 'Variant(Array(UInt8), Bool, Float64, Int16, String, UUID)',
  samples: fc.oneof(
    fc.constant(NULL),
    array(integer(8, false)).samples,
    BOOL.samples,
    integer(16, true).samples,
    of('', fc.double({ min: 0.1, max: 1e15, noNaN: true })).samples,
    STRING.samples.filter(({ value }) => value !== ''),
  ),
};

const scalar = fc.constantFrom(...SCALARS);

export const generatedType = fc.letrec<{ type: GeneratedType }>((tie) => {
  const several = (part: fc.Arbitrary<GeneratedType>) =>
    fc.array(part, { minLength: 1, maxLength: NAMES.length });
  const key = fc.oneof(scalar, scalar.map(array), several(scalar).map(tuple));
  const typedPath = scalar.filter(({ type }) => !/^(Time|BFloat)/.test(type));
  return {
    type: fc.oneof(
      { maxDepth: 4 },
      scalar,
      scalar.map(nullable),
      fc.constantFrom(VARIANT, { ...STRING, type: 'LowCardinality(String)' }),
      tie('type').map(array),
      fc.tuple(key, tie('type')).map(map),
      several(tie('type')).map(tuple),
      several(tie('type')).map(withNames('Tuple')),
      several(fc.oneof(typedPath, typedPath.map(array))).map(withNames('JSON')),
    ),
  };
}).type;

/** This generator yields any JSON value, including those that are hard for a parser that infers types. */
export const untypedValue = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      text,
      fc.boolean(),
      fc.constant(null),
      fc.integer(),
      fc.double({ noNaN: true, noDefaultInfinity: true }),
    ),
    fc.array(tie('value'), { maxLength: 3 }),
    fc.dictionary(fc.constantFrom('a', 'b', 'é "', '1'), tie('value'), { maxKeys: 2, noNullPrototype: true }),
  ),
})).value;
