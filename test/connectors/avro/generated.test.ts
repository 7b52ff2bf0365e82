// The generated decoder and encoder must agree with the plain codec, or refuse.
import { inspect } from 'node:util';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { Input, Output } from '../../../src/connectors/avro/binary.js';
import { generateDecoder } from '../../../src/connectors/avro/generated/decoder.js';
import { generateEncoder } from '../../../src/connectors/avro/generated/encoder.js';
import { parseSchema } from '../../../src/connectors/avro/parse-schema.js';
import { compileReader } from '../../../src/connectors/avro/reader.js';
import { compileWriter } from '../../../src/connectors/avro/writer.js';
import { seeded, sharedTree } from '../../support/values.js';
import { recordOf } from '../kafka-formats/helpers.js';
import { Generator, seeds } from './arbitraries.js';

const RUNS = Number(process.env.RUNS ?? 250);
const parse = (schema) => parseSchema(JSON.stringify(schema));
/** The text shows the order of fields, prototypes and negative zeros. */
const shown = (value) => inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });
const scratch = Buffer.alloc(65_536);

afterEach(() => void vi.unstubAllEnvs());

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function plainBytes(write, value) {
  const output = new Output();
  return attempt(() => (write(output, value), output.copy()));
}

/** Returns undefined unless the bytes hold exactly one value, which is read without a warning. */
function plainValue(read, bytes: Buffer): unknown {
  const input = new Input(bytes, 0, () => expect.unreachable());
  const value = attempt(() => read(input));
  return input.bytesLeft === 0 ? value : undefined;
}

test('the encoder writes the bytes and gives the warnings of the plain writer', () => {
  const counts = { valid: 0, taken: 0, invalid: 0 };
  const agrees = (seed) => {
    const random = new Generator(seed);
    const json = random.below(3) ? random.record(3) : random.schema();
    const [ours, theirs] = [new Set(), new Set()];
    const write = compileWriter(parse(json), { onChange: (...change) => theirs.add(String(change)) });
    const fallback = compileWriter(parse(json), { onChange: (...change) => ours.add(String(change)) });
    const encode = generateEncoder(parse(json), (...change) => ours.add(String(change)));
    for (let round = 0; round < 20; round++) {
      const value = random.value(json, round % 2 ? 0.1 : 0);
      const expected = plainBytes(write, value);
      const end = encode(value, scratch, 3);
      if (end < 0) plainBytes(fallback, value);
      else expect(scratch.toString('hex', 3, end)).toBe(expected?.toString('hex'));
      expect([...ours]).toEqual([...theirs]);
      if (end > 3) expect(encode(value, scratch.subarray(0, end - 1), 3)).toBe(-1);
      counts[expected ? 'valid' : 'invalid']++;
      if (end >= 0) counts.taken++;
    }
  };
  fc.assert(fc.property(seeds, agrees), seeded(RUNS));
  expect(counts.taken).toBeGreaterThan(0.97 * counts.valid);
  expect(counts.invalid).toBeGreaterThan(RUNS);
});

test('the decoder gives the values of the plain reader, and refuses exactly what that rejects', () => {
  const counts = { valid: 0, invalid: 0 };
  const agrees = (seed) => {
    const random = new Generator(seed);
    const json = random.below(3) ? random.record(3) : random.schema();
    const [writer, reader] = [parse(json), parse(random.below(2) ? json : random.evolved(json))];
    const longs = random.pick(['number', 'bigint'] as const);
    const used =
      reader.kind === 'record'
        ? reader.fields.map(({ name }) => name).filter(() => random.below(2))
        : undefined;
    const [write, read] = [compileWriter(writer), compileReader(writer, reader, longs)];
    const [decode, decodeUsed] = [undefined, used].map((fields) =>
      generateDecoder(writer, reader, longs, fields),
    );
    for (let round = 0; round < 20; round++) {
      const written = plainBytes(write, random.value(json)) ?? Buffer.alloc(0);
      const bytes = round % 2 ? random.mutated(written) : written;
      // The neighbours of a message must not complete it.
      const fetched = Buffer.concat([Buffer.from([2]), bytes, Buffer.alloc(random.pick([0, 20]))]);
      const expected = plainValue(read, bytes);
      const selected =
        expected && used
          ? Object.fromEntries(Object.entries(expected).filter(([name]) => used.includes(name)))
          : expected;
      expect(shown(decode(fetched, 1, 1 + bytes.length))).toBe(shown(expected));
      expect(shown(decodeUsed(fetched, 1, 1 + bytes.length))).toBe(shown(selected));
      counts[expected === undefined ? 'invalid' : 'valid']++;
    }
  };
  fc.assert(fc.property(seeds, agrees), seeded(RUNS));
  expect(Math.min(counts.valid, counts.invalid)).toBeGreaterThan(4 * RUNS);
});

test('only the outermost of recursive records loses its unused fields', () => {
  const list = parse(recordOf({ id: 'int', next: ['null', 'Row'] }));
  const decode = generateDecoder(list, list, 'number', ['next']);
  expect(decode(Buffer.from([2, 2, 4, 0]), 0, 4)).toEqual({ next: { id: 2, next: null } });
});

test('blocks with sizes are read, and a key named __proto__ is left to the plain reader', () => {
  const map = parse({ type: 'map', values: 'int' });
  const decode = (...bytes) => generateDecoder(map, map, 'number')(Buffer.from(bytes), 0, bytes.length);
  expect(decode(1, 6, 2, 97, 2, 2, 2, 98, 4, 0)).toEqual({ a: 1, b: 2 });
  expect(decode(2, 18, ...Buffer.from('__proto__'), 2, 0)).toBeUndefined();
});

test('records do not share a default', () => {
  const reader = recordOf({ tags: { field: { type: { type: 'array', items: 'int' }, default: [] } } });
  const decode = generateDecoder(parse(recordOf({})), parse(reader), 'number');
  const [first, second] = [decode(scratch, 0, 0), decode(scratch, 0, 0)];
  expect(first).toEqual({ tags: [] });
  expect(first.tags).not.toBe(second.tags);
});

test('cycles, deep records and repeated objects are refused', () => {
  const schema = parse(recordOf({ left: ['null', 'Row'], right: ['null', 'Row'] }));
  const encode = generateEncoder(schema, () => undefined);
  const cycle = { left: null, right: null };
  cycle.left = cycle;
  expect(encode(cycle, scratch, 0)).toBe(-1);
  expect(encode(sharedTree(40), scratch, 0)).toBe(-1);
  const deep = Buffer.concat([Buffer.alloc(500, 2), Buffer.alloc(502)]);
  expect(generateDecoder(schema, schema, 'number')(deep, 0, deep.length)).toBeUndefined();
});

test('no code is generated for a huge schema, or with compilation off', () => {
  const huge = parse(
    recordOf(Object.fromEntries(Array.from({ length: 9_000 }, (_, index) => [`f${index}`, 'int']))),
  );
  expect([generateDecoder(huge, huge, 'number'), generateEncoder(huge, () => undefined)]).toEqual([
    undefined,
    undefined,
  ]);
  vi.stubEnv('STREAMJOB_COMPILE', 'off');
  expect(generateDecoder(parse('int'), parse('int'), 'number')).toBeUndefined();
});
