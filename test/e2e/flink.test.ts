// The same random streams, with their watermarks and restores, go through StreamJob and through Apache Flink.
import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { casesOf, intervalJoins, windowJoins, WINDOWS, type Spec } from '../windows/cases.js';
import { run } from '../windows/run.js';

const {
  WINDOW_RUNS = 25,
  WINDOW_SEED = 1,
  TESTBED_TOOLS = join(homedir(), '.cache/streamjob-testbed'),
} = process.env;
const execute = promisify(execFile);

const groups = Object.entries({
  ...WINDOWS,
  // Flink's DataStream API has no outer joins.
  'window joins': windowJoins('inner', 'coGroup'),
  'interval joins': intervalJoins('inner'),
}).map(([name, specs]) => {
  return {
    name,
    cases: fc.sample(casesOf(specs, { alwaysResets: true }), {
      numRuns: Number(WINDOW_RUNS),
      seed: Number(WINDOW_SEED),
    }),
  };
});
const allCases = groups.flatMap(({ cases }) => cases);
let flinkRows: string[][][];

beforeAll(async () => {
  await execute('test/testbed/install', ['flink']);
  const folder = await mkdtemp(join(tmpdir(), 'streamjob-flink-'));
  const [input, output] = [join(folder, 'cases.json'), join(folder, 'rows.json')];
  const flink = join(TESTBED_TOOLS, 'flink');
  const classPath = ['-cp', `${flink}/lib/flink-dist-2.3.0.jar:${flink}/harness/*:${folder}`];
  const shortLived = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];
  try {
    await writeFile(input, JSON.stringify(allCases));
    const compiling = [...shortLived.map((option) => `-J${option}`), '-proc:none', '-d', folder];
    await execute('javac', [...compiling, ...classPath, 'test/e2e/flink/Oracle.java']);
    await execute('java', [
      ...shortLived,
      `-Djava.io.tmpdir=${folder}`,
      ...classPath,
      'Oracle',
      input,
      output,
    ]);
    flinkRows = JSON.parse(await readFile(output, 'utf8'));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
});

test.each(groups)(`$name give the same rows as on Flink (seed ${WINDOW_SEED})`, async ({ cases }) => {
  let compared = 0;
  for (const given of cases) {
    const expected = comparable(given.spec, flinkRows[allCases.indexOf(given)]!);
    expect(comparable(given.spec, await run(given)), JSON.stringify(given)).toEqual(expected);
    compared += expected.flat().length;
  }
  expect(compared).toBeGreaterThan(cases.length);
});

/** Flink does not name its firings, has no late output for window joins, and times endless windows at 2^63. */
function comparable({ kind, join }: Spec, rowsByEvent: string[][]): string[][] {
  const isEndless = kind === 'count' || kind === 'global';
  return rowsByEvent.map((rows) =>
    rows
      .filter((row) => !(join && kind !== 'interval' && row.startsWith('late')))
      .map((row) => row.replace(/ (early|on-time|late) @/, ' @'))
      .map((row) => (isEndless ? row.replace(/ @.*/, '') : row))
      .sort(),
  );
}
