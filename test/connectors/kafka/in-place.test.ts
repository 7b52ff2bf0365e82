// Messages that are decoded and encoded in place must come out as they do with compilation off.
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { JsonDecoder } from '../../../src/connectors/formats/json/decoder.js';
import { avro } from '../../../src/connectors/kafka/formats/avro.js';
import { AvroDecoder } from '../../../src/connectors/kafka/formats/avro/decoder.js';
import { AvroEncoder } from '../../../src/connectors/kafka/formats/avro/encoder.js';
import { BatchBuilder, encodeHeaders } from '../../../src/connectors/kafka/records/batch-builder.js';
import { loadCodec } from '../../../src/connectors/kafka/records/compression.js';
import { MessageEncoder } from '../../../src/connectors/kafka/sink/message-encoder.js';
import { sinkSettings } from '../../../src/connectors/kafka/sink/options.js';
import { sourceSettings } from '../../../src/connectors/kafka/source/options.js';
import { PartitionDecoder } from '../../../src/connectors/kafka/source/partition-decoder.js';
import { PartitionState } from '../../../src/connectors/kafka/source/partition-state.js';
import { sharedDecoders } from '../../../src/connectors/kafka/source/shared-decoders.js';
import { warningOnce } from '../../../src/connectors/kafka/warn-once.js';
import { seeded } from '../../support/values.js';
import { startFakeRegistry } from '../kafka-formats/fake-registry.js';
import { encodeAll, framed, recordOf } from '../kafka-formats/helpers.js';

const brokers = ['127.0.0.1:9092'];
const ORDER = recordOf({ id: 'long', note: ['null', 'string'] });
const orders = (count: number) =>
  Array.from({ length: count }, (_, id) => ({ id, note: id % 3 ? `é${id}` : null }));
const jsonOf = (record) => ({ value: JSON.stringify(record) });

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

async function bothWays<T>(run: () => Promise<T>): Promise<T> {
  vi.stubEnv('STREAMJOB_COMPILE', 'off');
  const plain = await run();
  vi.stubEnv('STREAMJOB_COMPILE', 'on');
  const compiled = await run();
  expect(compiled).toStrictEqual(plain);
  return compiled;
}

async function read(options, messages, usedFields?: string[]) {
  const builder = new BatchBuilder();
  for (const { key = null, value, headers = [] } of messages) {
    builder.append({
      key: Buffer.from(key ?? ''),
      keyLength: key === null ? -1 : Buffer.from(key).length,
      value: value === null ? null : Buffer.from(value),
      timestamp: 7,
      headers: encodeHeaders(headers.map((name) => [Buffer.from(name), null])),
    });
  }
  const bytes = builder.finish(
    { producerId: 1n, epoch: 0, sequence: 0, transactional: false },
    await loadCodec('none'),
  );
  const state = new PartitionState({ topic: 'orders', partition: 0 }, { offset: 0 });
  state.receive(
    { bytes, aborted: [], highWatermark: messages.length, lastStableOffset: messages.length },
    true,
  );

  const result = { records: [], places: [], bad: [], warnings: [] };
  const warn = (message) => result.warnings.push(message);
  const reporters = { warn, warnOnce: warningOnce(warn), tombstones: { add() {} } };
  const settings = sourceSettings({ brokers, topics: ['orders'], ...options });
  const decoder = new PartitionDecoder(state, settings, reporters, sharedDecoders(settings, usedFields));
  for await (const { records, placeOf, badRecords = [] } of decoder.decode(await state.take())) {
    result.records.push(...records);
    result.places.push(...records.map((_, index) => placeOf(index)));
    result.bad.push(...badRecords);
  }
  return result;
}

async function write(options, records) {
  const settings = sinkSettings({ brokers, topic: 'orders', ...options });
  const warnings = [];
  const values = settings.format.encoder('orders', { warn: (message) => warnings.push(message) });
  await values.prepare?.();
  const encoder = new MessageEncoder(settings, values);
  const messages = records.map((record) => {
    try {
      return Buffer.from(encoder.encode(record, 0).value).toString('latin1');
    } catch (error) {
      return { failure: error.message };
    }
  });
  return { messages, warnings };
}

async function avroMessages(records) {
  const { url: registry } = await startFakeRegistry();
  const values = await encodeAll(avro({ registry, schema: ORDER }), records);
  return { registry, messages: values.map((value) => ({ value })) };
}

describe('the source', () => {
  const part = fc.oneof(
    fc.nat().map((id) => JSON.stringify({ id, note: 'a' })),
    fc.json(),
    fc.constantFrom(null, '', '{', '{"a":1,"a":2}', '9007199254740993', '\uFFFD', Buffer.from([0xe9])),
  );
  const message = fc.record({
    key: part,
    value: part,
    headers: fc.array(fc.constantFrom('a', 'b'), { maxLength: 2 }),
  });

  test.for([
    { format: 'json' },
    { format: 'json', fields: ['id'] },
    { format: 'text' },
    { format: 'bytes', withMetadata: true },
    { format: 'json', withMetadata: true, keyFormat: 'json', allHeaders: true },
  ])('gives the same records, places, bad records and warnings with %j', async (options) => {
    const agrees = async (messages) => {
      await bothWays(() => read(options, messages));
    };
    await fc.assert(
      fc.asyncProperty(fc.array(message, { minLength: 1, maxLength: 40, size: 'max' }), agrees),
      seeded(20),
    );
  });

  test('decodes JSON keys and values in place', async () => {
    const decode = vi.spyOn(JsonDecoder.prototype, 'decode');
    const messages = orders(200).map((order) => ({ key: `{"of":${order.id}}`, ...jsonOf(order) }));
    await bothWays(() => read({ format: 'json', keyFormat: 'json', withMetadata: true }, messages));
    expect(decode.mock.results.filter(({ value }) => value !== undefined).length).toBeGreaterThan(300);
  });

  test('decodes Avro in place once it knows the schema, and reports damage as before', async () => {
    const { registry, messages } = await avroMessages(orders(2_500));
    messages[1_500].value = framed(1, 2, 2, 2, 0xff);
    messages[1_501].value = framed(1, 2);
    messages[1_502].value = Buffer.from([0, 0]);
    const decode = vi.spyOn(AvroDecoder.prototype, 'decode');
    const { records, bad } = await bothWays(() => read({ format: avro({ registry }) }, messages));
    expect(records).toEqual(orders(2_500).toSpliced(1_500, 3));
    expect(bad[0]).toMatchObject({
      place: 'orders, partition 0, offset 1500',
      problem: expect.stringContaining('note is not UTF-8'),
    });
    expect(decode).toHaveBeenCalledTimes(2_500 + 1_000 + 3);
  });

  test('leaves out unused fields, but checks them and keeps those of a large message', async () => {
    const large = { id: 1, note: 'x'.repeat(100_000) };
    const { registry, messages } = await avroMessages([...orders(1_001), large]);
    const { records, bad } = await read(
      { format: avro({ registry }) },
      [...messages, { value: framed(1, 2, 2, 2, 0xff) }],
      ['id'],
    );
    expect(records.slice(-2)).toEqual([{ id: 1_000 }, large]);
    expect(bad).toHaveLength(1);
  });

  test('does not take the used fields of a message for those of its value', async () => {
    const { registry, messages } = await avroMessages(orders(1_001));
    const { records } = await read({ format: avro({ registry }), withMetadata: true }, messages, ['value']);
    expect(records.map(({ value }) => value)).toEqual(orders(1_001));
  });

  test('gives whole values to a custom format that wraps a built-in one', async () => {
    const { registry, messages } = await avroMessages(orders(1_001));
    const inner = avro<{ note: string }>({ registry });
    const decoder = (topic, context) => {
      const wrapped = inner.decoder(topic, context);
      return {
        prepare: (all) => wrapped.prepare(all),
        decode: (bytes) => ({ id: wrapped.decode(bytes).note }),
      };
    };
    expect((await read({ format: { ...inner, decoder } }, messages, ['id'])).records.at(-1)).toEqual({
      id: 'é1000',
    });
  });

  test('keeps only the "fields" of a value, also with metadata', async () => {
    const { registry, messages } = await avroMessages(orders(1_100));
    const ids = orders(1_100).map(({ id }) => ({ id }));
    const fields = ['id', 'absent'];
    expect((await bothWays(() => read({ format: avro({ registry }), fields }, messages))).records).toEqual(
      ids,
    );
    const { records } = await bothWays(() =>
      read({ format: 'json', fields, withMetadata: true }, [...orders(1_100), [1], 2].map(jsonOf)),
    );
    expect(records.map(({ value }) => value)).toEqual([...ids, [1], 2]);
  });

  test.for([
    [{ format: 'text', fields: ['id'] }, `"fields" has no effect with a format other than 'json' or avro()`],
    [{ format: 'json', fields: 'id' }, `"fields" must be an array of fields' names`],
    [{ format: 'json', fields: [] }, `"fields" must be an array of fields' names`],
  ])('rejects %j', ([options, problem]) => {
    expect(() => sourceSettings({ brokers, topics: ['orders'], ...options })).toThrow(problem);
  });
});

describe('the sink', () => {
  const rare = [
    NaN,
    undefined,
    '\ud83d',
    'é'.repeat(3_000),
    'é'.repeat(70_000),
    Buffer.from('a'),
    Buffer.alloc(200_000),
    { id: 2n },
  ];

  test.for(['json', 'text', 'bytes'])('writes the same bytes, errors and warnings as %s', async (format) => {
    const agrees = async (records) => {
      await bothWays(() => write({ format }, records));
    };
    await fc.assert(fc.asyncProperty(fc.array(fc.jsonValue()), agrees), {
      ...seeded(30),
      examples: [[rare], [orders(50)]],
    });
  });

  test('encodes Avro in place, and leaves what is wrong to the plain writer', async () => {
    const { url: registry } = await startFakeRegistry();
    const encode = vi.spyOn(AvroEncoder.prototype, 'encode');
    const { messages } = await bothWays(() =>
      write({ format: avro({ registry, schema: ORDER }) }, [...orders(9), { id: 'a' }]),
    );
    expect(messages.at(-1).failure).toContain('the field id must be a whole number');
    expect(encode).toHaveBeenCalledTimes(10 + 1);
  });

  test('encodes a value before the function "key" can change it', async () => {
    const key = (record) => String(record.id++);
    expect((await bothWays(() => write({ format: 'json', key }, [{ id: 1 }]))).messages).toEqual([
      '{"id":1}',
    ]);
  });
});
