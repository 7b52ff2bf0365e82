import { expect, test } from 'vitest';
import { icebergSink } from '../../../src/connectors/iceberg/index.js';

const uri = 'http://127.0.0.1:1';
const columns = { id: 'long', ratio: 'double', day: 'date', tags: { list: 'string' } };
const partitioned = (...partitionBy: string[]) => ({ createIfMissing: { columns, partitionBy } });

test.each<[object, string]>([
  [{ tabel: 'a.b' }, 'Did you mean "table"?'],
  [{ catalog: { uri, wharehouse: 'main' } }, 'Did you mean "warehouse"?'],
  [{ createIfMissing: { columns, partitionby: [] } }, 'Did you mean "partitionBy"?'],
  [{ table: 'orders' }, '"table" must be a namespace and a name'],
  [{ catalog: 'http://ada:horse@lake' }, 'catalog must be an object'],
  [{ catalog: { uri: 'localhost:8181' } }, 'catalog: "uri" must be a URL'],
  [{ catalog: { uri: 'http://ada:horse@lake' } }, '"uri" must not hold a user or password'],
  [{ catalog: { uri, token: 'horse\n' } }, '"token" must be ASCII text'],
  [{ catalog: { uri, token: 'horse', credential: 'ada:horse' } }, 'has both "token" and "credential"'],
  [{ catalog: { uri, scope: 'lake' } }, '"scope" is only for use with "credential"'],
  [{ createIfMissing: true }, 'must be { columns, partitionBy?, properties? }'],
  [{ createIfMissing: { columns: { id: 'lnog' } } }, 'createIfMissing.columns.id has the unknown type'],
  [{ createIfMissing: { columns, properties: { 'format-version': '3' } } }, `"format-version" must be '2'`],
  [partitioned('dai'), 'Did you mean "day"?'],
  [partitioned('tags'), 'Lists, maps and whole structs cannot partition'],
  [partitioned('bucket(id, 4)'), 'but takes a column, year(c)'],
  [partitioned('bucket(4, ratio)'), 'bucket does not apply to the type double'],
  [partitioned('hour(day)'), 'hour does not apply to the type date'],
  [partitioned('year(day)', 'month(day)'), '"day" is partitioned in that way already'],
])('%j is rejected, and no secret is shown', (change, message) => {
  const make = () => icebergSink({ catalog: { uri }, table: 'a.b', ...change } as never);
  expect(make).toThrow(message);
  expect(make).not.toThrow('horse');
});
