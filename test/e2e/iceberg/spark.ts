// These tests check what Spark reads from the sink's tables and from the file sink's Parquet, with generated
// values.
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { fileSink } from '../../../src/connectors/index.js';
import { PRIMITIVES, samplesOf, type Sample } from '../../connectors/generated-rows.js';
import { contextOf, range } from '../../connectors/helpers.js';
import { jobWriting } from '../../connectors/iceberg/helpers.js';
import { tempFolder } from '../../support/cli.js';
import type { Lake } from '../support/iceberg.js';

const SEED = Number(process.env.SEED ?? 1);

const nameOf = (type: string) => type.replace(/\W+/g, '_');
const columnsOf = (prefix: string, declare: (type: string) => unknown, types: string[]) =>
  Object.fromEntries(types.map((type) => [`${prefix}_${nameOf(type)}`, declare(type)]));

/** Iceberg reads these tables with its vectorized reader, and a table with a nested column row by row. */
const flat = (types: string[]) => ({
  ...columnsOf('required', (type) => type, types),
  ...columnsOf('optional', (type) => `${type}?`, types),
});
const nested = (types: string[]) => ({
  struct: { struct: flat(types), optional: true },
  ...columnsOf('list', (type) => ({ list: `${type}?`, optional: true }), types),
  'größe.in cm': { map: ['long', { list: { struct: { on: 'boolean' }, optional: true } }], optional: true },
  grid: { list: { list: { map: ['string', 'double?'] }, optional: true } },
});

/**
 * Returns the rows of several files. A writer chooses its encodings by the number of rows, and by how many
 * differ.
 */
function filesOf(columns: object): Sample[][] {
  const distinct = fc.sample(samplesOf({ struct: columns }), { seed: SEED, numRuns: 300 });
  const repeating = (rows: number, kinds: number) => range(1, rows).map((row) => distinct[row % kinds]!);
  let id = 0;
  return [repeating(1, 1), repeating(17, 17), repeating(40, 1), distinct, repeating(5_100, 7)].map((rows) =>
    rows.map(({ written, read }) => ({ written: { ...written, id: ++id }, read: { ...read, id } })),
  );
}

export function testSpark(lake: Lake) {
  let spark: ReturnType<Lake['startSpark']>;
  beforeAll(() => void (spark = lake.startSpark()));
  afterAll(() => spark.stop());

  async function expectRows(from: string, samples: Sample[]) {
    const rows = (await spark.ask(`select * from ${from}`)).sort((a, b) => a.id - b.id);
    expect(rows).toHaveLength(samples.length);
    for (const [index, { read }] of samples.entries()) expect(rows[index], `SEED=${SEED}`).toEqual(read);
  }
  const create = (name: string, columns: object, partitionBy: string[] = []) =>
    jobWriting({
      catalog: { uri: lake.uri },
      table: `spark.${name}`,
      createIfMissing: { columns: { id: 'int', ...columns }, partitionBy },
    });
  const types = Object.keys(PRIMITIVES);

  test.each(Object.entries({ flat, nested }))('a table of %s columns reads back', async (name, declare) => {
    const { table, append } = create(name, declare(types));
    const files = filesOf(declare(types));
    for (const rows of files) await append(rows.map(({ written }) => written));
    await expectRows(`rest.${table}`, files.flat());
  });

  test('files of several pages and row groups, and of nulls alone, read back', async () => {
    const { table, append } = create('large', { flag: 'boolean?', text: 'string?' });
    const row = (id: number) => ({ id, flag: id % 3 ? id % 2 === 0 : null, text: String(id).repeat(100) });
    const files = [
      range(1, 20_000).map(row),
      range(20_001, 20_020).map((id) => ({ id, flag: null, text: null })),
    ];
    for (const rows of files) await append(rows);
    await expectRows(
      `rest.${table}`,
      files.flat().map((read) => ({ written: read, read })),
    );
  });

  test('a table that is partitioned by every type but fixed reads back', async () => {
    const columns = columnsOf(
      'by',
      (type) => `${type}?`,
      types.filter((type) => type !== 'fixed[3]'),
    );
    const { table, append } = create('partitioned', columns, Object.keys(columns));
    const rows = filesOf(columns)[1]!;
    await append(rows.map(({ written }) => written));
    await expectRows(`rest.${table}`, rows);
  });

  test('a partition of the type fixed, which Spark cannot read, is warned of', async () => {
    const { open, warnings } = create('fixed', { code: 'fixed[3]' }, ['code']);
    await open();
    expect(warnings).toEqual([expect.stringContaining('partitioned by the fixed-length column code')]);
  });

  test('a filter finds its rows through each transform and the statistics', async () => {
    const columns = { at: 'timestamptz', name: 'string', price: 'decimal(9,2)', ratio: 'double' };
    const { table, append } = create('filtered', columns, [
      'month(at)',
      'bucket(3, name)',
      'truncate(500, price)',
    ]);
    const row = (id: number) => ({ id, at: id * 1e9, name: `é${id}`, price: id, ratio: id === 2 ? NaN : id });
    await append(range(-9, 9).map(row));
    const ids = async (where: string) =>
      (await spark.ask(`select id from rest.${table} where ${where}`))
        .map(({ id }) => id)
        .sort((a, b) => a - b);
    expect(await ids("at < timestamp '1969-10-01 00:00:00Z'")).toEqual([-9, -8]);
    expect(await ids("name = 'é-4' or price = -6 or isnan(ratio)")).toEqual([-6, -4, 2]);
  });

  test("the file sink's Parquet reads back", async () => {
    // Outside Iceberg, Spark 3.5 has no type for a UUID either.
    const known = types.filter((type) => type !== 'uuid');
    const columns = { ...flat(known), ...nested(known) };
    const path = tempFolder();
    const sink = fileSink({ path, format: 'parquet', columns: { id: 'int', ...columns } as never });
    const writer = await sink.open(contextOf() as never);
    const files = filesOf(columns);
    for (const rows of files) {
      await writer.write(rows.map(({ written }) => written));
      await sink.commit!((await writer.prepare!(1)) as unknown[], { ...contextOf(), checkpointId: 1 });
    }
    await expectRows(`parquet.\`${path}\``, files.flat());
  });
}
