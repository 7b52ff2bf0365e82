// These tests check what PyIceberg and Iceberg for Java read from the files that the sink writes.
import { expect, test } from 'vitest';
import type { IcebergTableDefinition } from '../../../src/connectors/iceberg/index.js';
import { range } from '../../connectors/helpers.js';
import { jobWriting } from '../../connectors/iceberg/helpers.js';
import { listKeys, listUploads } from '../../support/s3.js';
import type { Lake } from '../support/iceberg.js';

const UUID = 'f79c3e09-677c-4bbd-a479-3f349cb785e7';
const HOUR_MS = 3_600_000;

/**
 * Each column has a type, a value, the value that Python reads, and a filter that lies just beyond the value.
 */
const SAMPLES: Record<string, [any, unknown, unknown, string?]> = {
  flag: ['boolean?', true, true, '= false'],
  small: ['int?', -(2 ** 31), -(2 ** 31), '> -2147483648'],
  large: ['long?', 2n ** 63n - 1n, '9223372036854775807', '< 9223372036854775807'],
  single: ['float?', 36.5, 36.5, '> 36.5'],
  ratio: ['double?', 0.1, 0.1, '< 0.1'],
  cents: ['decimal(9,2)?', -19.99, '-19.99', '< -19.99'],
  micros: ['decimal(18,6)?', '123456789012.345678', '123456789012.345678', '> 123456789012.345678'],
  huge: ['decimal(38,1)?', -(10n ** 36n), `-1${'0'.repeat(36)}.0`, '> 0.0'],
  text: ['string?', 'Grüße 🌍, and more than sixteen', 'Grüße 🌍, and more than sixteen', "> 'Gs'"],
  key: ['uuid?', UUID, UUID],
  bytes: ['binary?', Buffer.of(0, 255), '00ff'],
  pair: ['fixed[2]?', Buffer.of(1, 2), '0102'],
  day: ['date?', '1969-12-31', '1969-12-31', "> '1969-12-31'"],
  clock: ['time?', '23:59:59.999999', '23:59:59.999999', "< '23:59:59.999999'"],
  local: [
    'timestamp?',
    '1969-12-31T23:59:59.000001',
    '1969-12-31 23:59:59.000001',
    "> '1970-01-01T00:00:00'",
  ],
  instant: ['timestamptz?', new Date(1e12), '2001-09-09 01:46:40+00:00', "> '2001-09-09T01:46:40+00:00'"],
};
const sampled = (index: number) =>
  Object.fromEntries(Object.entries(SAMPLES).map(([name, sample]) => [name, sample[index]]));

export function testTables(lake: Lake) {
  const create = (table: string, createIfMissing: IcebergTableDefinition) =>
    jobWriting({ catalog: { uri: lake.uri, credential: 'ada:correct-horse' }, table, createIfMissing });

  test('every primitive type reads back, and its bounds rule a file out', async () => {
    const { table, append } = create('nested.space.primitives', { columns: sampled(0) });
    await append([sampled(1), {}]);
    const nulls = Object.fromEntries(Object.keys(SAMPLES).map((name) => [name, null]));
    expect(await lake.python('rows', table)).toEqual([sampled(2), nulls]);
    for (const [name, [, , , beyond]] of Object.entries(SAMPLES)) {
      if (beyond) expect(await lake.python('planned_files', table, `${name} ${beyond}`), name).toBe(0);
    }
    expect(await lake.python('rows', table, `text = '${String(SAMPLES.text![1])}'`)).toHaveLength(1);
  });

  test('nested types read back, with null and empty at each level', async () => {
    const { table, append } = create('lake.nested', {
      columns: {
        grid: { list: { list: 'int?', optional: true }, optional: true },
        scores: { map: ['string', { list: 'double' }] },
        place: {
          struct: { city: 'string', stops: { list: { struct: { at: 'date?' }, optional: true } } },
          optional: true,
        },
      },
      partitionBy: ['place.city'],
    });
    const place = { city: 'Oslo', stops: [{ at: '2026-03-14' }, null, { at: null }] };
    await append([{ grid: [[1, null], [], null], scores: { a: [1.5, NaN], b: [] }, place }]);
    await append([{ scores: new Map() }]);

    const scores = Object.entries({ a: [1.5, 'nan'], b: [] });
    const full = { grid: [[1, null], [], null], scores, place };
    expect(await lake.python('rows', table)).toEqual([{ grid: null, scores: [], place: null }, full]);
    expect(await lake.python('planned_files', table, "place.city = 'Oslo'")).toBe(1);
    expect(await lake.java('count', table)).toBe(2);
  });

  test('each transform puts a row where PyIceberg would', async () => {
    const identities = [
      'flag',
      'small',
      'large',
      'ratio',
      'cents',
      'text',
      'bytes',
      'day',
      'clock',
      'instant',
    ];
    const bucketed = [
      'small',
      'large',
      'cents',
      'huge',
      'text',
      'key',
      'bytes',
      'pair',
      'day',
      'clock',
      'local',
    ];
    const { table, append } = create('lake.transforms', {
      columns: sampled(0),
      partitionBy: [
        ...identities,
        ...bucketed.map((name) => `bucket(1000, ${name})`),
        'truncate(1000, large)',
        'truncate(50, cents)',
        'truncate(7, text)',
        'truncate(1, bytes)',
        'year(day)',
        'hour(local)',
        'month(instant)',
      ],
    });
    // PyIceberg reads a double in a manifest as a float, so this value must be exact as both.
    await append([{ ...sampled(1), ratio: 0.25 }, {}]);
    expect(await lake.python('misplaced_rows', table)).toEqual([]);
    expect(await lake.java('count', table)).toBe(2);
  });

  test('a query is pruned by partition and by statistics', async () => {
    const { table, append } = create('lake.pruned', {
      columns: { id: 'long', device: 'string', at: 'timestamptz' },
      partitionBy: ['day(at)', 'bucket(4, device)'],
    });
    const reading = (id: number) => ({ id, device: `device-${(id + 24) % 12}`, at: id * HOUR_MS });
    await append(range(-24, 23).map(reading));
    await append(range(24, 47).map(reading));
    const planned = (where: string) => lake.python('planned_files', table, where);

    expect(await planned('true')).toBe(12);
    expect(await planned("at < '1970-01-01T00:00:00+00:00'")).toBe(4);
    expect(await planned("device = 'device-5'")).toBe(3);
    expect(await planned('id >= 24')).toBe(4);
    expect(await lake.ids(table, "device = 'device-5'")).toEqual([-19, -7, 5, 17, 29, 41]);
    expect(await lake.python('misplaced_rows', table)).toEqual([]);
  });

  test("a table that exists is written by its own schema and partitions, not the job's", async () => {
    const { table, append } = create('lake.evolved', { columns: { id: 'int' } });
    await append([{ id: 1 }]);
    await lake.python('evolve', table);
    await append([{ id: 2 ** 40, note: 'new' }]);
    expect(await lake.python('rows', table)).toEqual([
      { note: 'new', id: 2 ** 40 },
      { note: null, id: 1 },
    ]);
    expect(await lake.ids(table, "note = 'new'")).toEqual([2 ** 40]);
    await expect(append([{ id: 3, notes: '' }])).rejects.toThrow(
      '"notes" has no column. Did you mean "note"?',
    );
  });

  test('a file of several row groups reads back, and one that is never prepared leaves nothing', async () => {
    const { table, append, open } = create('lake.large', { columns: { id: 'long', text: 'string' } });
    const records = range(1, 2_000).map((id) => ({ id, text: 'x'.repeat(10_000) }));
    await append(records);
    expect(await lake.ids(table, 'id > 1997 or id < 2')).toEqual([1, 1998, 1999, 2000]);

    const writer = await open();
    await writer.write(records);
    await writer.close!();
    expect(await listKeys(lake.bucket, 'lake/large/data/')).toHaveLength(1);
    expect(await listUploads(lake.bucket)).toEqual([]);
  });

  test('manifests are merged, and each file keeps the snapshot that added it', async () => {
    const { table, append } = create('lake.merged', {
      columns: { id: 'long', price: 'decimal(9,2)' },
      partitionBy: ['price'],
      properties: { 'commit.manifest.min-count-to-merge': '3' },
    });
    for (const id of range(1, 8)) await append([{ id, price: id - 4.5 }]);

    const manifests = await lake.python('manifests', table);
    const snapshots = await lake.python('snapshots', table);
    expect(manifests.length).toBeLessThanOrEqual(3);
    expect(manifests.flat().sort()).toEqual(snapshots.map(({ id }) => id).sort());
    expect(snapshots.at(-1)).toMatchObject({ 'added-records': '1', 'total-records': '8' });
    expect(await lake.ids(table, 'price < -1.00')).toEqual([1, 2, 3]);

    expect(await lake.java('expire', table)).toBe(8);
    await lake.python('delete', table, 'id = 2');
    await append([{ id: 9, price: 0 }]);
    expect(await lake.java('rewrite-manifests', table)).toBe(8);
    await append([{ id: 10, price: 0 }]);
    expect(await lake.ids(table)).toEqual([1, ...range(3, 10)]);
  });

  test('a missing table is named', async () => {
    const { open } = jobWriting({ catalog: { uri: lake.uri }, table: 'lake.absent' });
    await expect(open()).rejects.toThrow('the catalog has no table lake.absent');
  });
}
