// These tests run Avro against a real registry (Apicurio), Confluent's Python client and a real broker.
import { deepStrictEqual } from 'node:assert';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { avro } from '../../src/connectors/kafka/formats/avro.js';
import { startFakeRegistry } from '../connectors/kafka-formats/fake-registry.js';
import { decodeAll, encodeAll, framed, recordOf } from '../connectors/kafka-formats/helpers.js';
import { eventually, linesOf, ROOT, runCli, tempFolder } from '../support/cli.js';
import { installPeers, startPython, startRegistry } from './support/avro/peers.js';
import { startKafka } from './support/kafka.js';

let server, python, registry: string;
beforeAll(async () => {
  installPeers();
  [server, python] = [startRegistry(), startPython()];
  registry = await server.url;
});
afterAll(() => {
  server?.stop();
  python?.stop();
});

const toHex = (messages: Buffer[]) => messages.map((message) => message.toString('hex'));
const fromHex = (messages: string[]) => messages.map((hex) => Buffer.from(hex, 'hex'));
const logical = (type, logicalType, more = {}) => ({ type, logicalType, ...more });

/** `values` are Python expressions. */
async function theyEncode(topic, schema, values, more = {}): Promise<Buffer[]> {
  const request = { registry: { url: registry }, topic, schema: JSON.stringify(schema), values, ...more };
  return fromHex(await python.ask('encode', request));
}

function theyDecode(topic, messages: Buffer[], more = {}): Promise<string[]> {
  return python.ask('decode', { registry: { url: registry }, topic, messages: toHex(messages), ...more });
}

/** Each field has an Avro type, a JavaScript value and a Python value. */
const FIELDS = {
  least: ['long', -(2n ** 63n), '-2**63'],
  odd: ['long', -(2n ** 53n) - 1n, '-2**53 - 1'],
  count: ['int', -(2 ** 31), '-2**31'],
  half: ['float', 0.5, '0.5'],
  ratio: ['double', 0.1, '0.1'],
  isOpen: ['boolean', true, 'True'],
  text: ['string', 'é😀', "'é😀'"],
  blob: ['bytes', Buffer.from([0, 255]), 'bytes([0, 255])'],
  hash: [{ type: 'fixed', name: 'Hash', size: 2 }, Buffer.from('ab'), "b'ab'"],
  kind: [{ type: 'enum', name: 'Kind', symbols: ['A', 'B'] }, 'B', "'B'"],
  mixed: [{ type: 'array', items: ['null', 'string', 'int'] }, [null, 'a', 1], "[None, 'a', 1]"],
  parts: [
    { type: 'map', values: ['null', recordOf({ n: 'int' }, 'Part')] },
    { a: { n: 1 } },
    "{'a': {'n': 1}}",
  ],
  day: [logical('int', 'date'), '1969-07-20', 'date(1969, 7, 20)'],
  clock: [logical('int', 'time-millis'), '20:17:40.500', 'time(20, 17, 40, 500000)'],
  fineClock: [logical('long', 'time-micros'), '20:17:40.000001', 'time(20, 17, 40, 1)'],
  at: [
    logical('long', 'timestamp-millis'),
    new Date('2026-01-31T12:00:00.5Z'),
    'datetime(2026, 1, 31, 12, 0, 0, 500000, timezone.utc)',
  ],
  fineAt: [
    logical('long', 'timestamp-micros'),
    '1969-07-20T20:17:40.000001Z',
    'datetime(1969, 7, 20, 20, 17, 40, 1, timezone.utc)',
  ],
  local: [
    logical('long', 'local-timestamp-micros'),
    '2026-01-31T12:00:00.000001',
    'datetime(2026, 1, 31, 12, 0, 0, 1)',
  ],
  price: [
    logical('bytes', 'decimal', { precision: 24, scale: 2 }),
    '-1234567890123456789012.30',
    "Decimal('-1234567890123456789012.30')",
  ],
  fee: [
    logical('fixed', 'decimal', { name: 'Fee', size: 4, precision: 9, scale: 3 }),
    '-0.005',
    "Decimal('-0.005')",
  ],
  uuid: [
    logical('string', 'uuid'),
    '123e4567-e89b-42d3-a456-426614174000',
    "UUID('123e4567-e89b-42d3-a456-426614174000')",
  ],
};

test("every type has the bytes that Confluent's client writes and reads", async () => {
  const column = (index) =>
    Object.fromEntries(Object.entries(FIELDS).map(([name, all]) => [name, all[index]]));
  const [schema, ours] = [recordOf(column(0), 'shop.Everything'), column(1)];
  const theirs = `{${Object.entries(column(2))
    .map(([name, value]) => `'${name}': ${value as string}`)
    .join(', ')}}`;

  const [theirMessage] = await theyEncode('types', schema, [theirs]);
  deepStrictEqual(await decodeAll(avro({ registry, longs: 'bigint' }), [theirMessage]), [ours]);
  const [ourMessage] = await encodeAll(avro({ registry, schema }), [ours], 'our-types');
  expect(ourMessage.subarray(5)).toEqual(theirMessage.subarray(5));
  expect(await theyDecode('our-types', [ourMessage])).toEqual([await python.ask('show', { value: theirs })]);
});

test.each([
  ['bytes', Buffer.from('ab'), "b'ab'"],
  ['string', 'ab', "'ab'"],
])('a whole value of the type %s passes both ways', async (type, ours, theirs) => {
  const format = avro({ registry, schema: { type } });
  expect(await decodeAll(format, await theyEncode(type, { type }, [theirs]))).toEqual([ours]);
  expect(await theyDecode(type, await encodeAll(format, [ours], type))).toEqual([theirs]);
});

test("our calls are those of Confluent's client", async () => {
  const subject = 'a/b é-value';
  const schema = recordOf({ id: 'int' });
  const callsOf = async (use) => {
    const fake = await startFakeRegistry();
    await use(fake.url);
    return fake.calls.map(({ call, body, headers }) => ({
      // Confluent's client spells out the defaults of the query and of the body.
      call: call.split('?')[0],
      schema: body && JSON.parse(body.schema),
      type: body && headers['content-type'],
      authorization: headers.authorization,
    }));
  };

  const theirs = await callsOf(async (url) => {
    const settings = { registry: { url, 'basic.auth.user.info': 'ada:open sesame' } };
    await theyEncode('a/b é', schema, ["{'id': 1}"], settings);
    await theyDecode(
      'a/b é',
      await theyEncode('a/b é', schema, ["{'id': 1}"], { ...settings, register: false }),
      settings,
    );
  });
  const ours = await callsOf(async (url) => {
    const settings = { registry: url, schema, subject, auth: { username: 'ada', password: 'open sesame' } };
    await encodeAll(avro(settings), [{ id: 1 }]);
    await decodeAll(avro(settings), await encodeAll(avro({ ...settings, register: false }), [{ id: 1 }]));
  });
  expect(ours).toHaveLength(3);
  expect(ours).toEqual(theirs);
});

test('a subject evolves, and the registry rejects a change that breaks it', async () => {
  const write = (options, record) => encodeAll(avro({ registry, ...options }), [record], 'evolving');
  const first = recordOf({ id: 'int' });
  const second = recordOf({ id: 'long', shop: { field: { type: 'string', default: 'main' } } });
  await expect(write({}, {})).rejects.toThrow("the registry has no subject 'evolving-value'");

  const old = await write({ schema: first }, { id: 1 });
  await python.ask('set_compatibility', {
    registry: { url: registry },
    subject: 'evolving-value',
    level: 'BACKWARD',
  });
  expect(await write({ schema: first, register: false }, { id: 1 })).toEqual(old);
  await expect(write({ schema: second, register: false }, {})).rejects.toThrow(
    'has no version with this "schema"',
  );
  const newer = await write({ schema: second }, { id: 2, shop: 'north' });
  expect(await write({}, { id: 2, shop: 'north' })).toEqual(newer);
  expect(await write({ schema: first }, { id: 1 })).toEqual(old);
  await expect(write({ schema: recordOf({ other: 'int' }) }, {})).rejects.toThrow(
    /rejected the schema for the subject 'evolving-value' \(HTTP 409.*Keep it compatible/s,
  );

  expect(
    await decodeAll(avro({ registry, schema: second }), [...old, ...newer, framed(9_999), framed(0)]),
  ).toEqual([
    { id: 1, shop: 'main' },
    { id: 2, shop: 'north' },
    { bad: expect.stringContaining('no schema with the id 9999') },
    { bad: expect.stringContaining('no schema with the id 0') },
  ]);
});

test('references pass both ways', async () => {
  await encodeAll(
    avro({ registry, schema: recordOf({ city: 'string' }, 'shop.Address'), subject: 'address' }),
    [],
  );
  const references = [{ name: 'shop.Address', subject: 'address', version: 1 }];
  const [record, theirs] = [{ home: { city: 'Oslo' } }, "{'home': {'city': 'Oslo'}}"];

  const format = avro({ registry, schema: recordOf({ home: 'shop.Address' }, 'Buyer'), references });
  expect(await theyDecode('buyers', await encodeAll(format, [record], 'buyers'))).toEqual([theirs]);
  const messages = await theyEncode('sellers', recordOf({ home: 'shop.Address' }, 'Seller'), [theirs], {
    references,
  });
  expect(await decodeAll(avro({ registry }), messages)).toEqual([record]);
});

test('names as Debezium writes them, and names beyond ASCII, pass both ways', async () => {
  const row = recordOf({ größe: 'int', 単位: { type: 'enum', name: 'Maß', symbols: ['Stück'] } }, 'Value');
  const schema = {
    ...recordOf({ before: ['null', row], after: ['null', 'Value'] }, 'Envelope'),
    namespace: 'shop-db.public.order-lines',
  };
  const record = { before: null, after: { größe: 3, 単位: 'Stück' } };
  // Python's client rejects such a symbol, though Java's accepts it.
  const forPython = JSON.parse(JSON.stringify(schema).replace('Stück', 'piece'));
  const [ours, theirs] = [
    { before: null, after: { größe: 3, 単位: 'piece' } },
    "{'before': None, 'after': {'größe': 3, '単位': 'piece'}}",
  ];

  expect(await decodeAll(avro({ registry }), await theyEncode('cdc', forPython, [theirs]))).toEqual([ours]);
  const written = await encodeAll(avro({ registry, schema: forPython }), [ours], 'our-cdc');
  expect(await theyDecode('our-cdc', written)).toEqual([theirs]);
  expect(
    await decodeAll(avro({ registry }), await encodeAll(avro({ registry, schema }), [record], 'units')),
  ).toEqual([record]);
});

test('two references to one type pass both ways', async () => {
  const money = recordOf({ cents: 'int' }, 'bank.Money');
  const register = (subject, schema, references?) =>
    encodeAll(avro({ registry, schema, subject, references }), []);
  const to = (name, subject) => ({ name, subject, version: 1 });
  await register('money', money);
  await register('same-money', money);
  await register('fee', recordOf({ amount: 'bank.Money' }, 'bank.Fee'), [to('bank.Money', 'money')]);
  await register('tax', recordOf({ amount: 'bank.Money' }, 'bank.Tax'), [to('bank.Money', 'same-money')]);

  const references = [to('bank.Fee', 'fee'), to('bank.Tax', 'tax')];
  const schema = recordOf({ fee: 'bank.Fee', tax: 'bank.Tax' }, 'Bill');
  const record = { fee: { amount: { cents: 1 } }, tax: { amount: { cents: 2 } } };
  const theirs = "{'fee': {'amount': {'cents': 1}}, 'tax': {'amount': {'cents': 2}}}";
  expect(
    await decodeAll(avro({ registry }), await theyEncode('bills', schema, [theirs], { references })),
  ).toEqual([record]);
  const written = await encodeAll(avro({ registry, schema, references }), [record], 'our-bills');
  expect(await theyDecode('our-bills', written)).toEqual([theirs]);
});

test('a job reads two versions of a schema from Kafka, and writes the newer', async () => {
  const kafka = await startKafka();
  onTestFinished(() => kafka.stop());
  for (const topic of ['orders-in', 'orders-out']) await kafka.java.createTopic({ topic });
  const [brokers] = kafka.brokers;

  const fields = { id: 'long', at: FIELDS.at[0], price: FIELDS.price[0] };
  const newer = recordOf({ ...fields, shop: { field: { type: 'string', default: 'main' } } }, 'Order');
  const at = 'datetime(2026, 1, 31, tzinfo=timezone.utc)';
  const order = (more) => `{'id': 2**63 - 1, 'at': ${at}, 'price': Decimal('9.90'), ${more}}`;
  const messages = [
    ...(await theyEncode('orders-in', recordOf(fields, 'Order'), [order('')])),
    framed(9_999),
    ...(await theyEncode('orders-in', newer, [order("'shop': 'north'")])),
  ];
  await python.ask('produce', { brokers, topic: 'orders-in', messages: toHex(messages) });

  const params = Object.entries({ broker: brokers, registry, schema: JSON.stringify(newer) });
  const run = await runCli([
    'run',
    join(ROOT, 'test/e2e/support/avro/job.ts'),
    '--port=0',
    `--storage=${tempFolder()}`,
    ...params.map(([name, value]) => `--param=${name}=${value}`),
  ]);
  expect(run.code, run.stderr).toBe(0);
  expect(linesOf(run.stdout)).toEqual([
    expect.stringContaining('orders-in, partition 0, offset 1: the registry has no schema with the id 9999'),
  ]);

  const written = await eventually(async () => {
    const committed = await python.ask('consume', { brokers, topic: 'orders-out' });
    return committed.length >= 2 && fromHex(committed);
  });
  expect(await theyDecode('orders-out', written)).toEqual([
    await python.ask('show', { value: order("'shop': 'main'") }),
    await python.ask('show', { value: order("'shop': 'north'") }),
  ]);
});
