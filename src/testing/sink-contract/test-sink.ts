import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkOptionNames, describeValue } from '../../api/checks.js';
import type { ConnectorContext } from '../../api/connector.js';
import type { Sink } from '../../api/sink.js';
import { parseDuration, type Duration } from '../../config/duration.js';
import { InputError, messageOf } from '../../support/errors.js';
import { CASES, completeOneCheckpoint } from './cases.js';
import { SinkJob } from './sink-job.js';

const OPTION_NAMES = ['sink', 'record', 'read', 'atomicCommit', 'patience', 's3', 'stagingPath'];
const POLL_MS = 50;

/**
 * What `testSink` needs to know about a sink.
 *
 * @example
 * const options: SinkTestOptions<Row> = { sink: () => mySink(url), record: (id) => ({ id }), read: readIds };
 */
export interface SinkTestOptions<T> {
  /**
   * Creates a new instance of the sink, as each process of a job does. All instances write to one place,
   * which starts empty.
   */
  readonly sink: () => Sink<T>;
  /** Returns the record with this number. Numbers start at 1, and stay below 100. */
  readonly record: (number: number) => T;
  /** Returns the numbers of all records that a reader can see now, in any order, including duplicates. */
  readonly read: () => readonly number[] | Promise<readonly number[]>;
  /**
   * Whether one call of `commit` is atomic. If so, the case of a partial commit is skipped. The default is
   * `false`.
   */
  readonly atomicCommit?: boolean;
  /** How long a committed record may take to become visible. The default is 10 s. */
  readonly patience?: Duration;
  /** The S3 configuration in the sink's context. By default, it is empty. */
  readonly s3?: ConnectorContext['s3'];
  /** The `stagingPath` in the sink's context. The default is a temporary folder. */
  readonly stagingPath?: string;
}

/**
 * Tests a sink for exactly-once output. It kills the sink in every phase of its commit, and checks that each
 * record is visible once, and not before its checkpoint is complete. It rejects with the case that failed, or
 * resolves to the names of all cases.
 *
 * @example
 * await testSink({ sink: () => mySink(url), record: (id) => ({ id }), read: () => readIds(url) });
 */
export async function testSink<T>(options: SinkTestOptions<T>): Promise<string[]> {
  checkOptionNames(options, OPTION_NAMES, 'testSink()');
  for (const name of ['sink', 'record', 'read'] as const) {
    if (typeof options[name] === 'function') continue;
    throw new InputError(`testSink(): "${name}" must be a function, but is ${describeValue(options[name])}.`);
  }
  const patienceMs = parseDuration(options.patience ?? '10s', 'testSink(): "patience"');
  const folder = await mkdtemp(join(tmpdir(), 'streamjob-testing-'));
  try {
    const { sink, record, s3 = {}, stagingPath = folder } = options;
    const job = new SinkJob<unknown>({ sink, record, s3, stagingPath });
    return await runCases(job, options, patienceMs).finally(() => {
      job.killAll();
      return job.closeKilled();
    });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function runCases(
  job: SinkJob<unknown>,
  { read, atomicCommit }: Pick<SinkTestOptions<unknown>, 'read' | 'atomicCommit'>,
  patienceMs: number,
): Promise<string[]> {
  const cases = CASES.filter(({ interruptsCommit: splitsCommit }) => !(splitsCommit && atomicCommit));
  const readMissing = async (): Promise<number[]> => missingFrom(await read(), job.lastCovered);

  for (const testCase of cases) {
    try {
      await testCase.run(job, readMissing);
      // What a failure left behind may cause harm only once the job continues.
      await completeOneCheckpoint(job);
      await job.commitDue();
      await waitForAll(readMissing, patienceMs);
    } catch (cause) {
      throw new Error(`The sink fails the case "${testCase.name}": ${messageOf(cause)}`, { cause });
    }
  }
  return cases.map(({ name }) => name);
}

async function waitForAll(readMissing: () => Promise<number[]>, patienceMs: number): Promise<void> {
  const deadline = Date.now() + patienceMs;
  for (;;) {
    const isLastAttempt = Date.now() >= deadline;
    const missing = await readMissing();
    if (missing.length === 0) return;
    if (isLastAttempt)
      throw new Error(`These records are committed, but are not visible: ${missing.join(', ')}.`);
    await sleep(POLL_MS);
  }
}

/**
 * Returns the covered records that are not visible yet. Throws for early and duplicate records, which waiting
 * cannot fix.
 */
function missingFrom(visible: readonly number[], lastCovered: number): number[] {
  if (!Array.isArray(visible as unknown) || !visible.every((it) => Number.isInteger(it) && it > 0)) {
    throw new InputError('"read" must return an array of the numbers that "record" was called with.');
  }
  const early = visible.filter((number) => number > lastCovered);
  if (early.length > 0) {
    throw new Error(`These records are visible before their checkpoint is complete: ${early.join(', ')}.`);
  }
  const repeated = new Set(visible.filter((number, index) => visible.indexOf(number) < index));
  if (repeated.size > 0)
    throw new Error(`These records are visible more than once: ${[...repeated].join(', ')}.`);

  const covered = Array.from({ length: lastCovered }, (_, index) => index + 1);
  return covered.filter((number) => !visible.includes(number));
}
