// Generates streams of JSON that are regular enough to be learned, with the irregularities of real input.
import fc from 'fast-check';

const NAMES = [
  '',
  'a',
  'id',
  'user',
  'größe',
  'a"b',
  '7',
  '10',
  'constructor',
  'then',
  'a_longer_name',
  '*/`${x}',
];

export const texts = fc.oneof(
  fc.string({ maxLength: 70, size: 'max' }),
  fc.string({ unit: fc.constantFrom(...Array.from('abcdefgh0123')), maxLength: 70, size: 'max' }),
  fc.string({
    unit: fc.constantFrom(...Array.from('aé漢😀 "\\/\n\u007f\u2028\ufeff\ufffd'), '\ud800'),
    maxLength: 8,
  }),
  fc.string({ unit: fc.constantFrom(...Array.from('abcé漢😀 ')), maxLength: 70, size: 'max' }),
  fc.string({ unit: 'binary' }),
);

export const numbers = fc.oneof(
  fc.integer(),
  fc.nat(1_000),
  fc.maxSafeInteger(),
  fc.integer({ min: -1e15, max: 1e15 }),
  fc.tuple(fc.integer(), fc.nat(9)).map(([digits, decimals]) => digits / 10 ** decimals),
  fc.tuple(fc.integer({ min: 0, max: 1e15 }), fc.nat(9)).map(([digits, decimals]) => digits / 10 ** decimals),
  fc.double({ min: -1e9, max: 1e9, noNaN: true }),
  fc.constantFrom(0, -0, 1e-6, 1e-7, 1e9, 1e15, 2 ** 31, -(2 ** 31), 999_999_999.999_999),
);

const scalars = fc.oneof(texts, numbers, fc.boolean(), fc.constant(null));

/** Each value of the result is itself a generator, of values that share one shape. */
function shapes(depth: number): fc.Arbitrary<fc.Arbitrary<unknown>> {
  const leaves = fc.constantFrom<fc.Arbitrary<unknown>>(texts, numbers, scalars);
  if (depth === 0) return leaves;
  return fc.oneof(
    { arbitrary: leaves, weight: 4 },
    objectShapes(depth),
    shapes(depth - 1).map((item) => fc.array(item, { maxLength: 6 })),
    fc.tuple(objectShapes(depth), shapes(depth - 1)).map((both) => fc.oneof(...both)),
    fc.constant(fc.dictionary(fc.string(), scalars, { noNullPrototype: true })),
  );
}

function objectShapes(depth: number): fc.Arbitrary<fc.Arbitrary<unknown>> {
  const fields = fc.uniqueArray(fc.tuple(fc.constantFrom(...NAMES), shapes(depth - 1)), {
    selector: ([name]) => name,
    maxLength: 6,
  });
  return fc.tuple(fields, fc.nat(2)).map(([all, disorder]) => {
    const entries = fc.tuple(...all.map(([name, values]) => values.map((value) => [name, value] as const)));
    const vary = [(some) => fc.constant(some), fc.subarray, fc.shuffledSubarray][disorder]!;
    return entries.chain((some) => vary(some)).map((some: any) => Object.fromEntries(some));
  });
}

export const recordStreams = fc
  .tuple(fc.oneof({ arbitrary: objectShapes(3), weight: 9 }, shapes(2)), fc.integer())
  .map(([records, seed]) => fc.sample(records, { seed, numRuns: 60 }));

export const usedFields = fc.option(fc.subarray(NAMES, { minLength: 1 }), { nil: undefined, freq: 2 });

/** Writes a value as Python's json.dumps does. */
export function dumps(value: unknown): string {
  return JSON.stringify(value, null, 1)
    .replace(/,\n */g, ', ')
    .replace(/\n */g, '')
    .replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

const INSERTS = [
  ...Array.from('"\\,:{}[] \t\r\n\0-+.eE019;'),
  '""',
  '\\u12',
  '\\ud83d',
  'e999',
  'e-999',
  '1234567890123456789',
  '"a":1,',
  '"\\u0061":1,',
  '"id":2,',
  '"__proto__":{},',
  'true',
  'null',
  'é',
  '\ufeff',
  '\u00a0',
].map((text) => Buffer.from(text));
const NOT_UTF_8 = ['80', 'c0af', 'c3', 'e08080', 'eda080', 'e282', 'f0808080', 'f4908080', 'f5808080', 'ff'];

/** Each value is a function that replaces a few bytes with others that matter to a parser. */
export const mutations = fc
  .tuple(
    fc.nat(10_000),
    fc.nat(2),
    fc.constantFrom(Buffer.alloc(0), ...INSERTS, ...NOT_UTF_8.map((hex) => Buffer.from(hex, 'hex'))),
  )
  .map(([place, removed, inserted]) => (bytes: Buffer) => {
    const at = place % (bytes.length + 1);
    return Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + removed)]);
  });
