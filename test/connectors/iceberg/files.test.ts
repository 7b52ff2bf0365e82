// Partitions, statistics and manifests, written to a local folder.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readAvro } from '../../../src/connectors/iceberg/manifests/avro.js';
import { truncateUpperBound } from '../../../src/connectors/iceberg/manifests/column-metrics.js';
import { listAsAdded } from '../../../src/connectors/iceberg/manifests/manifest-list.js';
import { ManifestMerger } from '../../../src/connectors/iceberg/manifests/merger.js';
import { PartNames } from '../../../src/connectors/file/part-names.js';
import { TableWriter } from '../../../src/connectors/iceberg/table-writer.js';
import { TableFiles } from '../../../src/connectors/iceberg/table/files.js';
import { Table } from '../../../src/connectors/iceberg/table/table.js';
import { transformFor } from '../../../src/connectors/iceberg/table/transforms.js';
import { layoutOf } from '../../../src/connectors/iceberg/write-layout.js';
import { parsePrimitive } from '../../../src/connectors/parquet/fields.js';
import { ruleFor } from '../../../src/connectors/parquet/primitives.js';
import { tempFolder } from '../../support/cli.js';
import { contextOf, range } from '../helpers.js';
import { tableMetadata } from './helpers.js';

const files = new TableFiles({});
const entriesOf = (path: string) => [...readAvro(readFileSync(path), path)];

function openWriter(properties = {}, memoryBytesMax?: number) {
  const location = tempFolder();
  const table = new Table('a.b', { metadata: tableMetadata({ location, properties }) });
  const catalog = { load: async () => table };
  const writer = new TableWriter({
    table,
    catalog,
    files,
    names: new PartNames(contextOf(), 'parquet'),
    context: contextOf(),
    memoryBytesMax,
  });
  async function write(records: object[]) {
    await writer.write(records);
    return (await writer.prepare())[0]!;
  }
  return { table, writer, write, stored: () => readdirSync(join(location, 'data')) };
}

function transformed(transform: string, typeName: string, value: unknown) {
  const type = parsePrimitive(typeName)!;
  return transformFor(transform, type)!.apply(ruleFor(type).store(value)!);
}

test.each<[string, unknown, number]>([
  ['int', 34, 2017239379],
  ['long', 34, 2017239379],
  ['decimal(9,2)', '14.20', -500754589],
  ['date', '2017-11-16', -653330422],
  ['time', '22:31:08', -662762989],
  ['timestamptz', '2017-11-16T14:31:08-08:00', -2047944441],
  ['string', 'iceberg', 1210000089],
  ['uuid', 'f79c3e09-677c-4bbd-a479-3f349cb785e7', 1488055340],
  ['binary', Buffer.of(0, 1, 2, 3), -188683207],
])("the hash of the %s %s is that of the spec's table", (type, value, hash) => {
  expect(transformed('bucket[2147483647]', type, value)).toBe(hash & 0x7fffffff);
});

test.each<[string, string, unknown, unknown]>([
  ['truncate[10]', 'int', -1, -10],
  ['truncate[50]', 'decimal(9,2)', '10.65', 1050n],
  ['truncate[2]', 'string', '🌍🌍🌍', '🌍🌍'],
  ...['year', 'month', 'day', 'hour'].map((unit): any => [
    unit,
    'timestamp',
    '1969-12-31T23:59:59.999999',
    -1,
  ]),
])('%s of the %s %s', (transform, type, value, result) => {
  expect(transformed(transform, type, value)).toBe(result);
});

test.each<[string, string, unknown]>([
  ['hour', 'timestamptz', 8e15],
  ['truncate[1000]', 'decimal(2,0)', -99],
])('a %s of a %s that no manifest can hold is rejected', (transform, type, value) => {
  const schemas = [{ fields: [{ id: 1, name: 'value', required: true, type }] }];
  const specs = [{ fields: [{ 'source-id': 1, name: 'part', transform }] }];
  const { spec, toRow } = layoutOf(
    new Table('a.b', { metadata: tableMetadata({ schemas, 'partition-specs': specs }) }),
  );
  expect(() => spec.partitionOf(toRow({ value }))).toThrow(
    `the field "value" has a value whose ${transform} is out`,
  );
});

test.each<[any, unknown]>([
  ['ab', 'ab'],
  ['abc', 'ac'],
  ['a\ud7ffc', 'a\ue000'],
  ['a\u{10ffff}c', 'b'],
  ['\u{10ffff}\u{10ffff}c', undefined],
  [Uint8Array.of(1, 255, 0), Uint8Array.of(2)],
])('the upper bound of %j, cut to two, stays above it', (value, bound) => {
  expect(truncateUpperBound(value, 2)).toEqual(bound);
});

test("a table's properties keep values out of its statistics", async () => {
  const { write } = openWriter({
    'write.metadata.metrics.default': 'counts',
    'write.metadata.metrics.column.text': 'none',
  });
  const [{ data_file }] = entriesOf((await write([{ id: 1, text: 'private' }])).path);
  expect(data_file).toMatchObject({
    value_counts: [{ key: 1, value: 1n }],
    lower_bounds: [],
    upper_bounds: [],
  });
});

test('with many partitions, files end before the checkpoint and no row is lost', async () => {
  const { writer, write, stored } = openWriter({}, 64 * 1024);
  await writer.write(range(1, 40).map((id) => ({ id })));
  expect(stored().length).toBeGreaterThanOrEqual(40 - 16);

  const manifest = await write([{ id: 1 }]);
  expect(manifest).toMatchObject({ rows: 41, files: stored().length });
  await writer.write(range(1, 20).map((id) => ({ id })));
  await writer.close();
  expect(stored()).toHaveLength(manifest.files);
});

test('a file ends at the size that its table asks for', async () => {
  const { write } = openWriter({ 'write.target-file-size-bytes': '1000' });
  const text = 'x'.repeat(100_000);
  expect(await write(range(1, 100).map(() => ({ id: 1, text })))).toMatchObject({ files: 2, rows: 100 });
});

test('a merge keeps sequence numbers, and is dropped if another writer replaces one of its sources', async () => {
  const { table, write } = openWriter({ 'commit.manifest.min-count-to-merge': '2' });
  const snapshot = (number: bigint) => ({ id: 100n + number, sequence: number, parentId: undefined });
  const first = listAsAdded(await write([{ id: 7 }]), snapshot(1n));
  const second = listAsAdded(await write([{ id: -7 }]), snapshot(2n));
  const foreign = { ...first, manifest_path: 's3://lake/metadata/rewritten-m0.avro' };
  const merger = new ManifestMerger(files);

  const [merged, ...rest] = await merger.merge(table, [foreign, second, first], snapshot(3n));
  expect(rest).toEqual([foreign]);
  expect(merged).toMatchObject({
    sequence_number: 3n,
    min_sequence_number: 1n,
    added_files_count: 0,
    existing_files_count: 2,
    partitions: [{ lower_bound: Buffer.of(249, 255, 255, 255), upper_bound: Buffer.of(7, 0, 0, 0) }],
  });
  const origins = entriesOf(merged!.manifest_path).map((it) => [
    it.status,
    it.snapshot_id,
    it.sequence_number,
  ]);
  expect(origins.sort((a, b) => Number(a[2] - b[2]))).toEqual([
    [0, 101n, 1n],
    [0, 102n, 2n],
  ]);
  expect(await merger.merge(table, [foreign, second], snapshot(4n))).toEqual([foreign, second]);
});
