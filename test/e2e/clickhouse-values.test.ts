// These tests write generated values of generated column types through the ClickHouse sink and read them
// back.
import fc from 'fast-check';
import { clickhouseSink } from 'streamjob/clickhouse';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { RowEncoder } from '../../src/connectors/clickhouse/row-encoder.js';
import { InputError } from '../../src/support/errors.js';
import { contextOf } from '../connectors/helpers.js';
import { startClickHouse, type ClickHouse } from './support/clickhouse.js';
import { generatedType, PRINT_SETTINGS, untypedValue } from './support/clickhouse/generated-values.js';

const SEED = Number(process.env.SEED ?? 14);

let server: ClickHouse;
beforeAll(async () => {
  server = await startClickHouse();
});
afterAll(() => server?.stop());

async function openTable(type: string) {
  await server.sql(
    `CREATE OR REPLACE TABLE t (id UInt32, c ${type}) ENGINE = MergeTree ORDER BY id SETTINGS allow_suspicious_variant_types = 1`,
  );
  const warnings: string[] = [];
  const sink = clickhouseSink({
    url: server.url,
    table: 't',
    guarantee: 'at-least-once',
    flushAfter: '1h',
    retryFor: 0,
  });
  const writer = await sink.open(contextOf({ warn: (message) => warnings.push(message) }) as never);
  async function readBack(settings: string) {
    await writer.prepare!(1);
    await writer.close!();
    return server.sql(`SELECT id, c FROM t ORDER BY id SETTINGS ${settings}`);
  }
  return { writer, warnings, readBack };
}

test(`a value that fits its type arrives whole at any depth (seed ${SEED})`, async () => {
  for (const { type, samples } of fc.sample(generatedType, { seed: SEED, numRuns: 60 })) {
    const rows = fc.sample(samples, { seed: SEED, numRuns: 30 });
    const { writer, warnings, readBack } = await openTable(type);
    await writer.write(rows.map(({ value }, id) => ({ id, c: value })));
    const found = await readBack(PRINT_SETTINGS).catch((error) => error.message);
    expect.soft(found, type).toEqual(rows.map(({ printed }, id) => ({ id, c: printed })));
    expect.soft(warnings, type).toEqual([]);
  }
});

/** A JSON column does not distinguish a null or empty path from a missing one. */
function withoutEmptyPaths(value: unknown): any {
  if (Array.isArray(value)) return value.map(withoutEmptyPaths);
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).map(([name, part]) => [name, withoutEmptyPaths(part)]);
  return Object.fromEntries(entries.filter(([, part]) => !['null', '{}'].includes(JSON.stringify(part))));
}

/** A column warns only once, so each value is tried on a new column. */
function messageAbout(type: string, c: unknown) {
  let message: string | undefined;
  const settings = { database: 'default', table: 't', unknownFields: 'fail' } as const;
  try {
    new RowEncoder(settings, [{ name: 'c', type, kind: '' }], (warning) => (message = warning)).encode({ c });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    message = error.message;
  }
  return message;
}

test.each(['JSON', 'Dynamic'])(
  `any value arrives whole in %s, or a message names it (seed ${SEED})`,
  async (type) => {
    const rows = fc
      .sample(untypedValue, { seed: SEED, numRuns: 2_000 })
      .map((value, id) => ({ id, c: type === 'JSON' ? { value } : value }))
      .filter(({ c }) => !messageAbout(type, c)?.includes("the field 'c"));
    expect(rows.length).toBeGreaterThan(1_200);

    const { writer, readBack } = await openTable(type);
    await writer.write(rows);
    expect(await readBack('output_format_json_quote_64bit_integers = 0')).toEqual(
      type === 'JSON' ? withoutEmptyPaths(rows).map((row) => ({ c: {}, ...row })) : rows,
    );
  },
);
