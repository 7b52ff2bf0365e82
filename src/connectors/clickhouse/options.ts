import { checkOptionNames } from '../../api/checks.js';
import { parseDuration, toMilliseconds, type Duration } from '../../config/duration.js';
import { InputError } from '../../support/errors.js';
import { checkOptions, oneOf, optional, someText, type OptionRule } from '../options.js';

/**
 * Where and how `clickhouseSink` writes.
 *
 * @example
 * const options: ClickHouseSinkOptions = { url: 'http://clickhouse:8123', database: 'shop', table: 'sales' };
 */
export interface ClickHouseSinkOptions {
  /** The HTTP interface, such as `http://clickhouse:8123`. */
  readonly url: string;
  /** By default, `default`. */
  readonly database?: string;
  /** The name alone, without its database or quotes. The table must exist. */
  readonly table: string;
  /** By default, `default`. */
  readonly username?: string;
  readonly password?: string;
  /** By default, `exactly-once`, which inserts after each checkpoint. `at-least-once` inserts at once. */
  readonly guarantee?: 'exactly-once' | 'at-least-once';
  /** The most rows in one insert. By default, 100,000. */
  readonly batchRows?: number;
  /** For `at-least-once`: how long a row waits for its batch to fill. By default, 1 s. */
  readonly flushAfter?: Duration;
  /** How long a request is tried again before the job fails. By default, an outage has no limit. */
  readonly retryFor?: Duration;
  /** What becomes of a field that has no column. By default, `fail`. */
  readonly unknownFields?: 'fail' | 'ignore';
  /** A folder that takes each batch that ClickHouse refuses for its rows. Without one, such a batch fails the job. */
  readonly deadLetterPath?: string;
}

export interface SinkSettings extends Required<
  Omit<ClickHouseSinkOptions, 'flushAfter' | 'retryFor' | 'deadLetterPath'>
> {
  readonly deadLetterPath: string | undefined;
  readonly flushAfterMs: number;
  readonly retryForMs: number | undefined;
}

export const BATCH_ROWS_MAX = 1_000_000;
/** The runtime gives a commit 10 minutes. */
const RETRY_MS_MAX = 5 * 60_000;
const FLUSH_MS_MAX = 3_600_000;

/** For options whose value no message may show. */
const CHECKED_APART: OptionRule = { expected: '', accepts: () => true };

const RULES: Readonly<Record<keyof ClickHouseSinkOptions, OptionRule>> = {
  url: CHECKED_APART,
  database: optional(someText('the name of a database')),
  table: someText('the name of a table'),
  username: optional(someText('the name of a user')),
  password: CHECKED_APART,
  guarantee: optional(oneOf(['exactly-once', 'at-least-once'])),
  batchRows: optional({
    expected: `a whole number from 1 to ${BATCH_ROWS_MAX}`,
    accepts: (value) => Number.isInteger(value) && Number(value) >= 1 && Number(value) <= BATCH_ROWS_MAX,
  }),
  flushAfter: optional(durationUpTo(FLUSH_MS_MAX, "a duration of up to an hour, such as '1s'")),
  retryFor: optional(durationUpTo(RETRY_MS_MAX, "a duration of up to 5 minutes, such as '30s'")),
  unknownFields: optional(oneOf(['fail', 'ignore'])),
  deadLetterPath: optional(someText('a folder, or an s3:// or hdfs:// path')),
};

export function settingsFrom(options: ClickHouseSinkOptions): SinkSettings {
  checkOptionNames(options, Object.keys(RULES), 'clickhouseSink');
  checkUrl(options.url);
  checkOptions('clickhouseSink', options, RULES);
  const { url, table, password = '', guarantee = 'exactly-once' } = options;
  if (typeof password !== 'string') throw new InputError('clickhouseSink: "password" must be a string.');
  if (options.flushAfter !== undefined && guarantee === 'exactly-once') {
    throw new InputError(
      `clickhouseSink: "flushAfter" is only for the guarantee 'at-least-once'. Remove it, and set checkpoints.interval.`,
    );
  }
  return {
    url,
    table,
    password,
    guarantee,
    database: options.database ?? 'default',
    username: options.username ?? 'default',
    batchRows: options.batchRows ?? 100_000,
    unknownFields: options.unknownFields ?? 'fail',
    deadLetterPath: options.deadLetterPath,
    flushAfterMs: parseDuration(options.flushAfter ?? '1s', 'flushAfter'),
    retryForMs: options.retryFor === undefined ? undefined : parseDuration(options.retryFor, 'retryFor'),
  };
}

function checkUrl(text: unknown): void {
  const url = typeof text === 'string' && URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw new InputError(
      `clickhouseSink: "url" must be the address of the HTTP interface, such as 'http://clickhouse:8123'.`,
    );
  }
  if (url.username || url.password || url.search || url.hash) {
    throw new InputError(
      'clickhouseSink: "url" must hold no user, password or parameters. Use the options "username", "password" and "database".',
    );
  }
}

function durationUpTo(msMax: number, expected: string): OptionRule {
  return { expected, accepts: (value) => (toMilliseconds(value) ?? Infinity) <= msMax };
}
