// These tests run the ClickHouse sink against ClickHouse's real engine.
import { randomUUID } from 'node:crypto';
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { clickhouseSink, type ClickHouseSinkOptions } from 'streamjob/clickhouse';
import { testSink } from 'streamjob/testing';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { InputError, StateError } from '../../src/support/errors.js';
import { Project } from '../cli/project.js';
import { contextOf, range } from '../connectors/helpers.js';
import { serveReplies } from '../support/aws-mocks.js';
import { eventually, ROOT, runCli, startCli, tempFolder } from '../support/cli.js';
import { createBucket, listKeys, s3Environment } from '../support/s3.js';
import { startClickHouse, type ClickHouse } from './support/clickhouse.js';
import { startFaultProxy } from './support/clickhouse/fault-proxy.js';
import { startKafka } from './support/kafka.js';
import { endlessJob, expectUnbroken, startStrictJob } from './support/outages.js';

const DEDUPLICATING = 'MergeTree ORDER BY tuple() SETTINGS non_replicated_deduplication_window = 100';
const TOO_MANY_PARTS = { status: 500, body: 'Code: 252. DB::Exception: Too many parts. (TOO_MANY_PARTS)' };

let server: ClickHouse;
beforeAll(async () => {
  server = await startClickHouse();
});
afterAll(() => server?.stop());

const newName = () => `t_${randomUUID().slice(0, 8)}`;
const rowsOf = (ids: number[]) => ids.map((id) => ({ id }));
const idsIn = async (table: string) =>
  (await server.sql(`SELECT id FROM ${table} ORDER BY id`)).map(({ id }) => id);

async function createTable(columns = 'id UInt32', engine = DEDUPLICATING) {
  const table = newName();
  await server.sql(`CREATE TABLE ${table} (${columns}) ENGINE = ${engine}`);
  return table;
}

/** Opens one subtask of the sink. Each commit uses a new sink, as if it ran in another process. */
async function open(table: string, options: Partial<ClickHouseSinkOptions> = {}, stagingPath = tempFolder()) {
  const warnings: string[] = [];
  const context = contextOf({ warn: (message) => warnings.push(message) });
  const sink = (more = {}) => clickhouseSink({ url: server.url, table, ...options, ...more });
  const writer = await sink().open({ ...context, stagingPath } as never);
  onTestFinished(() => writer.close!());
  const commit = async (pending: any[], more = {}, checkpointId = 1) =>
    sink(more).commit!(pending, { ...context, checkpointId });
  const stage = async (records: object[]) => {
    await writer.write(records);
    return await writer.prepare!(1);
  };
  return { writer, stage, commit, warnings };
}

describe('exactly once', () => {
  test('keeps the contract of a sink, though every fifth response is lost', async () => {
    const table = await createTable();
    const { url } = await startFaultProxy(server.url, (n) => (n % 5 === 0 ? 'lose the answer' : undefined));
    const stagingPath = tempFolder();
    const sink = () => clickhouseSink({ url, table, batchRows: 1 });
    await testSink({ sink, record: (id) => ({ id }), read: () => idsIn(table), stagingPath });
    expect(readdirSync(join(stagingPath, readdirSync(stagingPath)[0]))).toEqual([
      expect.stringMatching(/^progress-/),
    ]);
  });

  test('a commit that dies repeats only the batch in doubt, so a checkpoint may outgrow the window', async () => {
    const table = await createTable(
      'id UInt32',
      DEDUPLICATING.replace('ORDER', 'PARTITION BY id % 50 ORDER'),
    );
    const { url, tokens } = await startFaultProxy(server.url, (n) =>
      n === 4 ? 'lose the answer' : undefined,
    );
    const { stage, commit } = await open(table, { url, batchRows: 50 });
    const pending = await stage(rowsOf(range(1, 250)));

    await expect(commit(pending, { retryFor: 0 })).rejects.toThrow('did not complete an insert');
    await commit(pending);
    await commit(pending);
    expect(await idsIn(table)).toEqual(range(1, 250));
    expect(tokens).toEqual([0, 1, 2, 3, 3, 4].map((index) => pending[index].token));
  });

  test('equal batches both count, and a repeat of one that is larger than a block adds nothing', async () => {
    const table = await createTable();
    const { url } = await startFaultProxy(server.url, (n) => (n === 1 ? 'lose the answer' : undefined));
    const { stage, commit } = await open(table, { url });
    await commit(await stage(Array(200_000).fill({ id: 1 })));
    expect(await server.sql(`SELECT count() AS n FROM ${table}`)).toEqual([{ n: 200_000 }]);
  });

  test.each([DEDUPLICATING, 'Null'])(
    'views of views on %s get each row once, if fixed as advised',
    async (engine) => {
      const table = await createTable('id UInt32', engine);
      const sums = await createTable('id UInt32, n UInt64', 'SummingMergeTree ORDER BY id');
      const [first, second] = [newName(), newName()];
      await server.sql(
        `CREATE MATERIALIZED VIEW ${first} TO ${sums} AS SELECT 0 AS id, count() AS n FROM ${table}`,
      );
      await server.sql(
        `CREATE MATERIALIZED VIEW ${second} ENGINE = MergeTree ORDER BY n AS SELECT n FROM ${sums}`,
      );

      const refusal = await open(table).catch((error) => error);
      const statements = refusal.message.split('\n').slice(1);
      expect(statements, refusal.message).toHaveLength(2);
      for (const statement of statements) await server.sql(statement);

      const { url } = await startFaultProxy(server.url, (n) => (n === 1 ? 'lose the answer' : undefined));
      const { stage, commit } = await open(table, { url, batchRows: 2 });
      await commit(await stage(rowsOf(range(1, 4))));
      for (const view of [sums, second]) {
        expect(await server.sql(`SELECT sum(n) AS n FROM ${view}`)).toEqual([{ n: 4 }]);
      }
    },
  );

  test.each([
    ['MergeTree ORDER BY id', 'MODIFY SETTING non_replicated_deduplication_window = 10000;'],
    [DEDUPLICATING.replace('100', '99'), 'to remember at least 100 inserts'],
    ['Memory', 'whose engine Memory does not deduplicate'],
  ])('rejects %s at the start', async (engine, message) => {
    const opening = open(await createTable('id UInt32', engine));
    await expect(opening).rejects.toThrow(message);
    await expect(opening).rejects.toThrow(InputError);
  });

  test('a slow commit holds back the job, and a lost checkpoint does not', async () => {
    const table = await createTable();
    let release = () => {};
    const released = new Promise<void>((resolve) => (release = resolve));
    const { url, tokens } = await startFaultProxy(server.url, () => released);
    const { writer, stage, commit } = await open(table, { url, batchRows: 1 });
    const pending = await stage([{ id: 1 }]);
    await writer.write([{ id: 2 }]);

    const committing = commit(pending);
    await eventually(() => tokens.length === 1);
    const seenOnceWritten = (writer.write([{ id: 3 }]) as Promise<void>).then(() => idsIn(table));
    for (let read = 0; read < 5; read++) expect(await idsIn(table)).toEqual([]);
    release();
    expect(await seenOnceWritten).toEqual([1]);
    await committing;
  });

  test('a batch that ClickHouse rejects is named, and can be fixed', async () => {
    const table = await createTable('id UInt32, CONSTRAINT small CHECK id < 10');
    const { stage, commit } = await open(table);
    const pending = await stage([{ id: 10 }]);
    const file = join(pending[0].folder, pending[0].key);
    const error = await commit(pending).catch((error) => error);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(new RegExp(`Constraint .small[^]*The rows wait in ${file}`));

    writeFileSync(file, gzipSync('{"id":9}\n'));
    await commit(pending);
    expect(await idsIn(table)).toEqual([9]);
  });

  test('a batch that is neither staged nor inserted is an error', async () => {
    const { stage, commit } = await open(await createTable());
    const pending = await stage([{ id: 1 }]);
    rmSync(join(pending[0].folder, pending[0].key));
    await expect(commit(pending)).rejects.toThrow(StateError);
  });

  test('pending batches go to their own table after an upgrade to another, or to at-least-once', async () => {
    const table = await createTable();
    const { stage, commit } = await open(table);
    await commit(await stage([{ id: 1 }]), { table: 'other', guarantee: 'at-least-once' });
    expect(await idsIn(table)).toEqual([1]);
  });
});

describe('two views into one table', () => {
  async function createViews(partitions: number) {
    const table = await createTable();
    const target = await createTable(
      'id UInt32',
      DEDUPLICATING.replace('ORDER', `PARTITION BY id % ${partitions} ORDER`),
    );
    for (const offset of [0, 600]) {
      await server.sql(
        `CREATE MATERIALIZED VIEW ${newName()} TO ${target} AS SELECT id + ${offset} AS id FROM ${table}`,
      );
    }
    return { table, target };
  }
  const expected = [...range(1, 120), ...range(601, 720)];
  const losingFirstAnswer = (version?: string) =>
    startFaultProxy(server.url, (n) => (n === 1 ? 'lose the answer' : undefined), version);

  test('continue while their partitions fit in the window', async () => {
    const { table, target } = await createViews(50);
    const { stage, commit, warnings } = await open(table, { url: (await losingFirstAnswer()).url });
    expect(warnings).toEqual([expect.stringContaining('may touch only 50 partitions')]);
    await commit(await stage(rowsOf(range(1, 120))));
    expect(await idsIn(target)).toEqual(expected);
  });

  test('never overrun the window, and continue once it is enlarged as advised', async () => {
    const { table, target } = await createViews(60);
    const { stage, commit } = await open(table, { deadLetterPath: tempFolder() });
    const pending = await stage(rowsOf(range(1, 120)));
    const refusal = await commit(pending).catch((error) => error);
    await server.sql(/^ALTER TABLE .*/m.exec(refusal.message)![0]);

    await commit(pending, { url: (await losingFirstAnswer()).url });
    expect([await idsIn(table), await idsIn(target)]).toEqual([range(1, 120), expected]);
  });

  test('are rejected before 24.7, where at-least-once sends no token', async () => {
    const { table, target } = await createViews(1);
    const { url, tokens } = await startFaultProxy(server.url, () => {}, '24.6.3.1');
    await expect(open(table, { url })).rejects.toThrow('24.6.3.1 takes the rows of one for a repeat');

    await (await open(table, { url, guarantee: 'at-least-once' })).stage(rowsOf(range(1, 120)));
    expect([tokens, await idsIn(target)]).toEqual([[''], expected]);
  });
});

describe('a batch that can never be inserted', () => {
  const SMALL_IDS = 'id UInt32, CONSTRAINT small CHECK id < 10';

  test.each(['exactly-once', 'at-least-once'] as const)(
    'goes to deadLetterPath, with %s',
    async (guarantee) => {
      const [table, deadLetterPath] = [await createTable(SMALL_IDS), tempFolder()];
      const { stage, commit, warnings } = await open(table, { guarantee, deadLetterPath, batchRows: 2 });
      await commit((await stage(rowsOf([1, 2, 3, 10, 4]))) ?? []);

      expect(await idsIn(table)).toEqual([1, 2, 4]);
      const [note, rows] = readdirSync(deadLetterPath)
        .sort()
        .map((name) => join(deadLetterPath, name));
      expect(gunzipSync(readFileSync(rows)).toString()).toBe('{"id":3}\n{"id":10}\n');
      expect(JSON.parse(readFileSync(note, 'utf8'))).toMatchObject({
        table,
        rows: 2,
        reason: expect.stringContaining('small'),
      });
      expect(warnings).toEqual([expect.stringContaining(`are written to the dead-letter file ${rows}`)]);
    },
  );

  test('goes there for a missing table only if the sink has moved on to another', async () => {
    const [table, deadLetterPath] = [await createTable(), tempFolder()];
    const { stage, commit } = await open(table, { deadLetterPath });
    const pending = await stage([{ id: 1 }]);
    await server.sql(`DROP TABLE ${table}`);
    await expect(commit(pending)).rejects.toThrow('sees no table');
    await commit(pending, { table: 'other' });
    expect(readdirSync(deadLetterPath)).toHaveLength(2);
  });

  test('is skipped with a warning if its file is emptied', async () => {
    const table = await createTable(SMALL_IDS);
    const { stage, commit, warnings } = await open(table, { batchRows: 1 });
    const pending = await stage(rowsOf([10, 1]));
    await expect(commit(pending)).rejects.toThrow('put an empty one in its place');
    writeFileSync(join(pending[0].folder, pending[0].key), '');
    await commit(pending);
    expect([await idsIn(table), warnings]).toEqual([[1], [expect.stringContaining('was emptied')]]);
  });
});

describe('a table that is recreated', () => {
  const recreate = (table: string, columns: string, engine = DEDUPLICATING) =>
    server.sql(`CREATE OR REPLACE TABLE ${table} (${columns}) ENGINE = ${engine}`);

  test('is reported, and must deduplicate like the first', async () => {
    // The engine's default database gives its tables no UUID, unlike a server's.
    const database = newName();
    const table = `${database}.sales`;
    await server.sql(`CREATE DATABASE ${database} ENGINE = Atomic`);
    await recreate(table, 'id UInt32');
    const { stage, commit, warnings } = await open('sales', { database });
    await commit(await stage([{ id: 1 }]));
    await recreate(table, 'id UInt32', 'MergeTree ORDER BY id');
    const pending = await stage([{ id: 2 }]);
    const refusal = await commit(pending, {}, 2).catch((error) => error);
    await server.sql(/^ALTER TABLE .*/m.exec(refusal.message)![0]);
    await commit(pending, {}, 2);
    expect(await idsIn(table)).toEqual([2]);
    expect(warnings).toEqual([expect.stringContaining('is not the table of the last commit')]);
  });

  test.each(['exactly-once', 'at-least-once'] as const)(
    'wraps no value in a narrower column, with %s',
    async (guarantee) => {
      const table = await createTable('id UInt64');
      const { stage, commit } = await open(table, { guarantee });
      const insert = async (id: unknown, checkpointId: number) =>
        commit((await stage([{ id }])) ?? [], {}, checkpointId);
      await recreate(table, 'id Int64');
      await insert(2n ** 63n - 1n, 1);
      await expect(insert(2n ** 63n, 2)).rejects.toThrow("the field 'id' is '9223372036854775808'");
      expect(await server.sql(`SELECT toString(id) AS id FROM ${table}`)).toEqual([
        { id: '9223372036854775807' },
      ]);
    },
  );
});

describe('an older copy of the storage path', () => {
  test.each([2, 3])(
    'loses no row to the progress of a run that came to checkpoint %i',
    async (checkpointId) => {
      const [table, stagingPath] = [await createTable(), tempFolder()];
      const other = await open(table, {}, stagingPath);
      await other.commit(await other.stage([{ id: 1 }]), {}, checkpointId);

      const { stage, commit, warnings } = await open(table, {}, stagingPath);
      await commit(await stage([{ id: 2 }]), {}, 2);
      await commit(await stage([{ id: 3 }]), {}, 3);
      expect(await idsIn(table)).toEqual([1, 2, 3]);
      expect(warnings).toEqual([expect.stringContaining('runs from an older copy of the storage path')]);
    },
  );

  test('does not repeat its pending batch, which the other run has inserted', async () => {
    const [table, stagingPath, copy] = [await createTable(), tempFolder(), tempFolder()];
    const { stage, commit } = await open(table, {}, stagingPath);
    const pending = await stage([{ id: 1 }]);
    cpSync(stagingPath, copy, { recursive: true });
    await commit(pending);
    await commit(await stage([{ id: 2 }]), {}, 2);
    await commit(pending);
    cpSync(copy, stagingPath, { recursive: true });
    await commit(pending);
    expect(await idsIn(table)).toEqual([1, 2]);
  });

  test('does not wait for a commit that the other run left unfinished', async () => {
    const [table, stagingPath] = [await createTable(), tempFolder()];
    const [{ folder }] = await (await open(table, {}, stagingPath)).stage([{ id: 1 }]);
    writeFileSync(join(folder, 'progress-9-0-of-1'), '');
    const { stage } = await open(table, { batchRows: 1 }, stagingPath);
    await stage([]);
    expect(await stage([{ id: 2 }])).toHaveLength(1);
  });
});

test('a commit that the first release left halfway is finished', async () => {
  const table = await createTable('id UInt32, item Tuple(sku String)');
  const folder = tempFolder({
    'progress-7-1-of-2': '',
    'part-1.gz': gzipSync('{"id":2,"item":{"sku":5,"note":true}}\n'),
  });
  const pending = [0, 1].map((n) => ({
    database: 'default',
    table,
    folder,
    key: `part-${n}.gz`,
    token: `t${n}`,
  }));
  const { commit, warnings } = await open(table);
  await commit(pending, {}, 7);
  await commit(pending, {}, 7);
  expect([await server.sql(`SELECT * FROM ${table}`), warnings]).toEqual([
    [{ id: 2, item: { sku: '5' } }],
    [],
  ]);
});

describe('at least once', () => {
  const guarantee = 'at-least-once';

  test('inserts into any table without a checkpoint, through transient errors', async () => {
    const table = await createTable('id UInt32', 'Memory');
    const faults = [TOO_MANY_PARTS, { status: 502, body: 'Bad Gateway' }, { ...TOO_MANY_PARTS, status: 200 }];
    const { url } = await startFaultProxy(server.url, (n) => faults[n - 1]);
    const { writer } = await open(table, { url, guarantee, batchRows: 2, flushAfter: 1 });
    await writer.write(rowsOf(range(1, 5)));
    await eventually(async () => (await idsIn(table)).length === 5);
    expect(await idsIn(table)).toEqual(range(1, 5));
  });

  test('holds back the job while one batch is under way and another is full', async () => {
    const table = await createTable();
    const { url } = await startFaultProxy(server.url, (n) => (n === 1 ? 'lose the answer' : undefined));
    const { writer } = await open(table, { url, guarantee, batchRows: 2, flushAfter: '1h' });
    await writer.write(rowsOf(range(1, 5)));
    expect((await idsIn(table)).slice(0, 3)).toEqual(expect.arrayContaining([1, 2]));
    await writer.prepare!(1);
    expect(await idsIn(table)).toEqual(range(1, 5));
  });

  test('fails the checkpoint if an insert in the background has failed', async () => {
    const { url, tokens } = await startFaultProxy(server.url, () => TOO_MANY_PARTS);
    const { writer } = await open(await createTable(), { url, guarantee, flushAfter: 0, retryFor: 0 });
    await writer.write([{ id: 1 }]);
    await eventually(() => tokens.length > 0);
    await expect(writer.prepare!(1)).rejects.toThrow('Too many parts');
  });
});

describe('rows', () => {
  test('each value arrives as it was', async () => {
    const at = '2026-03-14T09:26:53.589Z';
    const cases: [type: string, value: unknown, text: string][] = [
      ['UInt64', 2n ** 64n - 1n, '18446744073709551615'],
      ['Int64', '-9007199254740993', '-9007199254740993'],
      ['Int256', -(2n ** 255n), String(-(2n ** 255n))],
      ['UInt8', true, '1'],
      ['Float64', 0.1 + 0.2, '0.30000000000000004'],
      ['Float64', 1.7976931348623157e308, '1.7976931348623157e308'],
      ['Array(Float32)', [NaN, -Infinity, -0], '[nan,-inf,-0]'],
      [
        'Decimal(38, 18)',
        '-12345678901234567890.123456789012345678',
        '-12345678901234567890.123456789012345678',
      ],
      ['Decimal(9, 2)', 0.1 + 0.2, '0.3'],
      ['Decimal(2, 2)', -0.25, '-0.25'],
      ['Bool', false, 'false'],
      ['LowCardinality(String)', `é😀\n\0"'\\`, `é😀\n\0"'\\`],
      ['FixedString(2)', 'é', 'é'],
      ["Enum8('a, (b' = -1, 'it\\'s' = 2)", "it's", "it's"],
      ['UUID', 'F79C3E09-677C-4BBD-A479-3F349CB785E7', 'f79c3e09-677c-4bbd-a479-3f349cb785e7'],
      ['IPv6', '192.0.2.1', '::ffff:192.0.2.1'],
      ['Date', new Date('2149-06-06'), '2149-06-06'],
      ['Date32', '1900-01-01', '1900-01-01'],
      ["DateTime('Asia/Tokyo')", Date.parse(at), '2026-03-14 18:26:53'],
      ["DateTime('UTC')", 5_000, '1970-01-01 00:00:05'],
      ["DateTime64(3, 'Asia/Tokyo')", new Date(at), '2026-03-14 18:26:53.589'],
      ["DateTime64(6, 'UTC')", '1969-12-31T23:59:58.000123+01:00', '1969-12-31 22:59:58.000123'],
      ['Array(Nullable(Int64))', new Set([2n ** 60n, null]), '[1152921504606846976,NULL]'],
      ['Map(UInt16, Array(Date))', new Map([[7, ['2026-03-14']]]), "{7:['2026-03-14']}"],
      ['Tuple(a Int64, b String)', { a: 2n ** 60n, b: 'x' }, "(1152921504606846976,'x')"],
      ['Map(Bool, UInt8)', new Map([[true, 1]]), '{true:1}'],
      ["Map(DateTime('UTC'), UInt8)", new Map([[5_000, 1]]), "{'1970-01-01 00:00:05':1}"],
      [
        "Tuple(a String, b DateTime('UTC'), c UInt8)",
        { a: 7, b: 5, c: null },
        "('7','1970-01-01 00:00:05',0)",
      ],
      ['Geometry', [[1, 2]], '[(1,2)]'],
      ['QBit(Float32, 2)', [1, 2], '[1,2]'],
      ['IntervalDay', 3, '3'],
      ['SimpleAggregateFunction(max, UInt8)', 3, '3'],
      ['UInt8 DEFAULT 7', undefined, '7'],
    ];
    const table = await createTable(cases.map(([type], index) => `c${index} ${type}`).join(', '));
    const { stage, commit } = await open(table);
    await commit(await stage([Object.fromEntries(cases.map(([, value], index) => [`c${index}`, value]))]));
    const [row] = await server.sql(`SELECT * APPLY toString FROM ${table}`);
    expect(Object.values(row)).toEqual(cases.map(([, , text]) => text));
  });

  test('names stay text', async () => {
    const name = "a.b` (x) '; DROP {x:String} \\ é";
    const quoted = "`a.b\\` (x) '; DROP {x:String} \\\\ é`";
    await server.sql(`CREATE DATABASE ${quoted}`);
    await server.sql(`CREATE TABLE ${quoted}.${quoted} (${quoted} String) ENGINE = ${DEDUPLICATING}`);
    const { stage, commit } = await open(name, { database: name, unknownFields: 'ignore' });
    await commit(await stage([{ [name]: name, other: 1 }]));
    expect(await server.sql(`SELECT * FROM ${quoted}.${quoted}`)).toEqual([{ [name]: name }]);
  });

  test('a mistyped table gets a suggestion', async () => {
    const table = await createTable();
    await expect(open(`${table}s`)).rejects.toThrow(`Did you mean "${table}"?`);
  });
});

test('a job that stages in S3, is killed in a commit and continues at another parallelism inserts each row once', async () => {
  const [table, bucket] = [await createTable(), await createBucket()];
  const cwd = tempFolder({
    'job.ts': `
      import { defineJob, sequence } from 'streamjob';
      import { clickhouseSink } from 'streamjob/clickhouse';
      export default defineJob('numbers', (env) => {
        env
          .from(sequence({ from: 1, to: 200_000, perSecond: Number(env.param('rate')) }))
          .map((id) => ({ id }))
          .to(clickhouseSink({ url: env.param('url'), table: '${table}', batchRows: 20_000 }));
      });`,
  });
  const { url } = await startFaultProxy(server.url, (n) => {
    if (n === 5) first.child.kill('SIGKILL');
  });
  const flags = [
    '--port=0',
    `--storage=s3://${bucket}/job`,
    '--set=checkpoints.interval=200ms',
    `--param=url=${url}`,
  ];
  const start = (parallelism: number, rate: number) =>
    startCli(['run', 'job.ts', ...flags, `--parallelism=${parallelism}`, `--param=rate=${rate}`], {
      cwd,
      env: s3Environment(),
    });

  const first = start(3, 1_000);
  expect((await first.ended).code, first.output.stderr).toBe(null);
  const { code, stderr } = await start(2, 1e9).ended;
  expect(code, stderr).toBe(0);
  expect(await idsIn(table)).toEqual(range(1, 200_000));
  expect(await listKeys(bucket, 'job/staging/')).toEqual([expect.stringContaining('/progress-')]);
});

test.each(['exactly-once', 'at-least-once'])(
  'an outage uses no restart, and holds up no stop: %s',
  async (guarantee) => {
    const table = await createTable();
    const up = { forwardTo: server.url };
    const proxy = await serveReplies(up);
    const sink = `clickhouseSink(${JSON.stringify({ url: proxy.url, table, guarantee })})`;
    const project = new Project(onTestFinished).write(
      endlessJob(`import { clickhouseSink } from 'streamjob/clickhouse';`, sink),
    );
    const first = startStrictJob(project, '--storage state');
    await first.untilRunning();
    await first.untilNextCheckpoint();
    proxy.reply = TOO_MANY_PARTS;
    await first.untilHeldUp(/ClickHouse at .* Too many parts/);
    await first.stop();

    proxy.reply = 'hang up';
    const second = startStrictJob(project, '--storage state');
    await second.untilHeldUp(/ClickHouse at .* did not complete/);
    proxy.reply = up;
    await second.untilNextCheckpoint();
    await second.stop();
    const ids = await idsIn(table);
    expectUnbroken(guarantee === 'exactly-once' ? ids : [...new Set(ids)]);
  },
);

test('the warehouse feed sums up its sample sales', async () => {
  const folder = join(ROOT, 'examples/warehouse-feed');
  const linesOf = (name: string) => readFileSync(join(folder, name), 'utf8').trim().split('\n');
  const kafka = await startKafka();
  onTestFinished(() => kafka.stop());
  await kafka.java.createTopic({ topic: 'sales', partitions: 2 });
  await kafka.java.produce('sales', linesOf('sales.jsonl'));
  await server.sql(readFileSync(join(folder, 'table.sql'), 'utf8'));

  const params = [`brokers=${kafka.brokers.join()}`, `clickhouse=${server.url}`, 'bounded=yes'];
  const flags = ['--port=0', ...params.map((param) => `--param=${param}`)];
  const { code, stderr } = await runCli(['run', join(folder, 'local.yaml'), ...flags], { cwd: ROOT });
  expect(code, stderr).toBe(0);

  const products = linesOf('products.jsonl').map((line) => JSON.parse(line));
  const categories = new Map<string, string>(products.map(({ id, category }) => [id, category]));
  const expected = {};
  for (const { productId, cents, time } of linesOf('sales.jsonl').map((line) => JSON.parse(line))) {
    const key = `${(time - (time % 300_000)) / 1_000} ${categories.get(productId) ?? 'unknown'}`;
    expected[key] = [(expected[key]?.[0] ?? 0) + 1, (expected[key]?.[1] ?? 0) + cents];
  }
  const rows = await server.sql(
    "SELECT concat(toUnixTimestamp(window_start), ' ', category) AS key, sales, cents FROM sales_by_category",
  );
  expect(Object.fromEntries(rows.map(({ key, sales, cents }) => [key, [sales, cents]]))).toEqual(expected);
  expect(rows).toHaveLength(Object.keys(expected).length);
});
