// What the ClickHouse sink refuses before any row reaches a server. test/e2e/clickhouse.test.ts has the rest.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { clickhouseSink } from 'streamjob/clickhouse';
import { expect, onTestFinished, test } from 'vitest';
import { Batch } from '../../src/connectors/clickhouse/batch.js';
import { settingsFrom } from '../../src/connectors/clickhouse/options.js';
import { RowEncoder } from '../../src/connectors/clickhouse/row-encoder.js';
import { InputError } from '../../src/support/errors.js';
import { sharedTree } from '../support/values.js';
import { contextOf } from './helpers.js';

const OPTIONS = { url: 'http://127.0.0.1:8123', table: 'sales' };
const batchOf = (type: string, kind = '', warn: (message: string) => void = () => {}, options = {}) =>
  new Batch(
    new RowEncoder(settingsFrom({ ...OPTIONS, ...options }), [{ name: 'value', type, kind }], warn),
    100_000,
  );

test.each<[object, string]>([
  [{ url: 'clickhouse:9000' }, '"url" must be the address of the HTTP interface'],
  [{ url: 'http://ada:1234567@127.0.0.1' }, '"url" must hold no user, password or parameters'],
  [{ password: 1234567 }, '"password" must be a string'],
  [{ table: undefined }, '"table" must be the name of a table, but is missing'],
  [{ batchrows: 1 }, 'Did you mean "batchRows"?'],
  [{ batchRows: 1_000_001 }, '"batchRows" must be a whole number from 1 to 1000000'],
  [{ retryFor: '1h' }, '"retryFor" must be a duration of up to 5 minutes'],
  [{ flushAfter: '1s' }, `"flushAfter" is only for the guarantee 'at-least-once'`],
])('refuses %j, and shows no password', (options, message) => {
  const make = () => clickhouseSink({ ...OPTIONS, ...options });
  expect(make).toThrow(InputError);
  expect(make).toThrow(message);
  expect(make).not.toThrow('1234567');
});

test.each<[string, unknown]>([
  ['UInt8', 256],
  ['UInt8', null],
  ['Int32', 1.5],
  ['UInt64', -1n],
  ['Int64', 2 ** 53],
  ['Int64', '9223372036854775808'],
  ['Float64', '1'],
  ['Decimal(4, 2)', 99.999],
  ['Decimal(4, 2)', '1.234'],
  ['Decimal(4, 2)', NaN],
  ['String', 1],
  ['String', '\ud800'],
  ['FixedString(1)', 'é'],
  ["Enum8('a' = 1)", 'b'],
  ['UUID', 'f79c3e09'],
  ['IPv4', '::1'],
  ['Date', '2026-02-30'],
  ['Date', '1969-12-31'],
  ['Date', new Date('2026-03-14T09:00Z')],
  ['DateTime', '2026-03-14 09:26:53'],
  ['DateTime', -1],
  ['DateTime64(3)', new Date(NaN)],
  ['DateTime64(9)', new Date('2263-01-01')],
  ['Float32', 1e39],
  ['BFloat16', -1e39],
  ['Time', '1000:00:00'],
  ['Tuple(UInt8, UInt8)', [1]],
  ['Tuple(a UInt8)', 'a'],
  ['Point', { x: 1, y: 2 }],
  ['QBit(Float32, 2)', [1]],
  ['Variant(Bool, UInt8)', 300],
  ['Variant(String, UInt8)', ''],
  ['JSON', [1]],
  ['AggregateFunction(sum, UInt8)', 1],
])('%s does not take %o', (type, value) => {
  expect(() => batchOf(type).add({ value })).toThrow(
    `but its column in \`default\`.\`sales\` has the type ${type}, which takes`,
  );
});

test.each<[string, unknown, string]>([
  ['Tuple(sku String, qty UInt8)', { sku: 'a-1', qty: 300 }, "'value.qty' is 300"],
  ['Tuple(sku String, qty UInt8)', { SKU: 'a-1', qty: 300 }, `'value.SKU' has no element`],
  ['Array(Nullable(UInt8))', [null, 256], "'value[]' is 256"],
  ['Map(String, UInt8)', { a: -1 }, "'value.values[]' is -1"],
  ['Map(Bool, UInt8)', new Map([['yes', 1]]), "'value.keys[]' is 'yes'"],
  ['Array(Nested(`a, b` Tuple(UInt8, Date)))', [[{ 'a, b': [1, '1900-01-01'] }]], "'value[][].a, b[1]' is"],
  ['Polygon', [[[1, 'north']]], "'value[][][1]' is 'north'"],
  ['Variant(Array(UInt8), String)', [256], "'value[]' is 256"],
  ['JSON(`a.b` UInt8)', { a: { b: 256 } }, "'value.a.b' is 256"],
  ['JSON', { a: [{ b: NaN }] }, "'value.a[].b' is NaN"],
  ['JSON', { a: new Date(NaN) }, "'value.a' is Invalid Date"],
  ['JSON', { a: new Uint8Array(1) }, "'value.a' is Uint8Array"],
  ['JSON', { a: { b: 1 }, 'a.b': 2 }, "'value.a.b' is 2"],
  ['Dynamic', { list: [{ a: 1 }, { b: 2 }] }, "'value.list' is"],
])('%s refuses %o by the path of the part', (type, value, message) => {
  expect(() => batchOf(type).add({ value })).toThrow(`the field ${message}`);
});

test.each<[string, unknown, string]>([
  ['Float32', 16_777_217, 'is rounded'],
  ['BFloat16', 257, 'is rounded'],
  ['Decimal(9, 2)', 1.234, 'is rounded to 2 digits'],
  ['DateTime', new Date(1_500), 'is truncated'],
  ['Time64(1)', '09:00:00.25', 'is truncated'],
  ['Tuple(sku String)', { sku: 'a-1', note: 'gift' }, 'is left out'],
  ['Tuple(sku String)', { sku: 7 }, 'is converted'],
  ['Tuple(sku String)', { sku: null }, "gets its type's default"],
  ['Tuple(at DateTime)', { at: 1_773_480_413 }, 'not as milliseconds'],
  ['Tuple(at DateTime)', { at: '2026-03-14 09:26:53' }, 'has no zone'],
  ['Variant(Date, DateTime)', '2026-03-14', 'may change it'],
  ['JSON', { a: {} }, 'keeps no empty object'],
  ['JSON', { 'a.b': 1 }, 'a dot in a name'],
  ['JSON', { at: new Date(0) }, 'stored as text'],
  ['TypeOfTomorrow', 1, 'does not know that type'],
])('%s changes %o, and says so once', (type, value, message) => {
  const warnings: string[] = [];
  const batch = batchOf(type, '', (warning) => warnings.push(warning));
  batch.add({ value });
  batch.add({ value });
  expect(warnings).toEqual([expect.stringMatching(new RegExp(`the field 'value.*${message}`))]);
});

test.each<[string, unknown, object?]>([
  ['Float32', 0.1],
  ['Decimal(9, 2)', 0.1 + 0.2],
  ['Tuple(sku String, qty UInt8)', { sku: 'a-1' }],
  ['Tuple(sku String)', { sku: 'a-1', note: 'gift' }, { unknownFields: 'ignore' }],
])('%s takes %o without a warning', (type, value, options) => {
  const warnings: string[] = [];
  batchOf(type, '', (warning) => warnings.push(warning), options).add({ value });
  expect(warnings).toEqual([]);
});

test('the arrays of a Nested column must be equally long', () => {
  const columns = ['items.sku', 'items.qty'].map((name) => ({ name, type: 'Array(UInt8)', kind: '' }));
  const encoder = new RowEncoder(settingsFrom(OPTIONS), columns, () => {});
  expect(() => encoder.encode({ 'items.sku': [1] })).toThrow(
    "'items.sku' and 'items.qty' have 1 and 0 elements",
  );
  expect(() => encoder.encode({ items: [{ sku: 1 }] })).toThrow('Did you mean "items.sku"?');
});

test.each<[unknown, string, string]>([
  [[1], '', 'a record must be an object'],
  [{ valeu: 1 }, '', 'Did you mean "value"?'],
  [{ other: 1 }, '', "Add one, or set unknownFields: 'ignore'."],
  [{ value: 1 }, 'MATERIALIZED', 'it is MATERIALIZED. Leave it out.'],
])('refuses the record %j', (record, kind, message) => {
  expect(() => batchOf('UInt8', kind).add(record)).toThrow(message);
});

test('wide rows fill a batch before their number does', () => {
  const batch = batchOf('String');
  let rows = 0;
  for (; !batch.isFull; rows++) batch.add({ value: 'x'.repeat(2 ** 20) });
  expect(rows).toBe(16);
});

async function openAgainst(answer: (query: string) => [status: number, body: string]) {
  const requests: unknown[] = [];
  const respond = async (request: IncomingMessage, response: ServerResponse) => {
    requests.push([request.url?.split('?')[0], request.headers.authorization]);
    const [status, body] = answer(await text(request));
    response.writeHead(status).end(body);
  };
  const server = createServer((request, response) => void respond(request, response));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const url = `http://127.0.0.1:${(server.address() as { port: number }).port}/proxy`;
  const sink = clickhouseSink({ url, table: 'sales', username: 'ada', password: 'horse' });
  const error = await (sink.open(contextOf() as never) as Promise<unknown>).catch((error) => error);
  return { error, requests };
}

test('a wrong password is not tried again', async () => {
  const { error, requests } = await openAgainst(() => [
    403,
    'Code: 516. DB::Exception: ada: Authentication failed. (AUTHENTICATION_FAILED)',
  ]);
  expect(error).toBeInstanceOf(InputError);
  expect(error).toHaveProperty('message', expect.stringContaining('ada: Authentication failed'));
  expect(requests).toEqual([['/proxy', `Basic ${btoa('ada:horse')}`]]);
});

test('a server without tokens is rejected for exactly-once', async () => {
  const { error } = await openAgainst((query) => [
    200,
    query.includes('version()') ? '{"version":"21.8"}\n' : '',
  ]);
  expect(error).toHaveProperty('message', expect.stringContaining('21.8 has no deduplication tokens'));
});

test("a replicated table's own window counts before the server's", async () => {
  const { error } = await openAgainst((query) => {
    const table = {
      engine: 'ReplicatedMergeTree',
      engine_full:
        "ReplicatedMergeTree('/t', 'a') ORDER BY id SETTINGS storage_policy = 'a, b', replicated_deduplication_window_seconds = 500, replicated_deduplication_window = 0",
      dependencies_table: [],
    };
    const row = query.includes('system.tables')
      ? table
      : { name: 'insert_deduplication_token', value: '1000' };
    return [200, `${JSON.stringify(row)}\n`];
  });
  expect(error.message).toContain(
    'ALTER TABLE `default`.`sales` MODIFY SETTING replicated_deduplication_window',
  );
});

test.each([
  ['TO `a.b`.`c\\`d` (id UInt8)', 'ALTER TABLE `a.b`.`c\\`d` MODIFY'],
  ['(id UInt8) ENGINE = MergeTree', 'ALTER TABLE `default`.`.inner_id.1234` MODIFY'],
])('finds the target of the view %s where the server does not name it', async (definition, statement) => {
  const { error } = await openAgainst((query) => {
    const table = {
      engine: query.includes("name = 'sales'") ? 'MaterializedView' : 'MergeTree',
      uuid: '1234',
      create_table_query: `CREATE MATERIALIZED VIEW default.sales ${definition}`,
      dependencies_table: [],
    };
    const row = query.includes('system.tables') ? table : { name: 'insert_deduplication_token', value: '0' };
    return [200, `${JSON.stringify(row)}\n`];
  });
  expect(error.message).toContain(statement);
});

test.each(['JSON', 'Dynamic', `${'Array('.repeat(40)}Nullable(UInt8)${')'.repeat(40)}`])(
  'objects that are shared without end are rejected (%#)',
  (type) => {
    const encoder = new RowEncoder(settingsFrom(OPTIONS), [{ name: 'value', type, kind: '' }], () => {});
    const value = type === 'JSON' ? sharedTree(40) : sharedTree(40, (child) => [child, child]);
    expect(() => encoder.encode({ value })).toThrow("the field 'value' refers to the same objects");
  },
);
