import { checkOptionNames } from '../../api/checks.js';
import { parseDuration, toMilliseconds, type Duration } from '../../config/duration.js';
import { InputError } from '../../support/errors.js';
import { checkOptions, oneOf, optional, someText, type OptionRule } from '../options.js';

/**
 * The options of `clickhouseSink`.
 *
 * @example
 * const options: ClickHouseSinkOptions = { url: 'http://clickhouse:8123', database: 'shop', table: 'sales' };
 */
export interface ClickHouseSinkOptions {
  /**
   * The URL of the HTTP interface, such as `http://clickhouse:8123`. It must not hold credentials or
   * parameters.
   */
  readonly url: string;
  /** The database that holds the table. The default is `default`. */
  readonly database?: string;
  /** The table's name, without its database or quotes. The table must exist. */
  readonly table: string;
  /** The user to log in as. The default is `default`. */
  readonly username?: string;
  /** The user's password. The default is an empty one. */
  readonly password?: string;
  /**
   * The delivery guarantee. The default, `exactly-once`, inserts after each checkpoint. `at-least-once`
   * inserts without waiting for one, and may repeat rows after a failure.
   */
  readonly guarantee?: 'exactly-once' | 'at-least-once';
  /**
   * The most rows in one insert, up to 1,000,000. The default is 100,000. A batch also ends at about 16 MiB
   * of JSON.
   */
  readonly batchRows?: number;
  /**
   * With `at-least-once`, how long a row waits for its batch to fill, up to an hour. The default is 1 second.
   */
  readonly flushAfter?: Duration;
  /**
   * How long a request is retried before it fails, up to 5 minutes. By default, an outage is retried without
   * limit, and an unknown error for 2 minutes.
   */
  readonly retryFor?: Duration;
  /** What happens to a field that has no column. The default is `fail`, and `ignore` drops the field. */
  readonly unknownFields?: 'fail' | 'ignore';
  /**
   * A folder (a local path, or an `s3://` or `hdfs://` URL) that receives each batch whose rows ClickHouse
   * rejects. By default, such a batch fails the job.
   */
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

/** This rule is for options whose value no message may show. */
const CHECKED_SEPARATELY: OptionRule = { expected: '', accepts: () => true };

const RULES: Readonly<Record<keyof ClickHouseSinkOptions, OptionRule>> = {
  url: CHECKED_SEPARATELY,
  database: optional(someText('the name of a database')),
  table: someText('the name of a table'),
  username: optional(someText('the name of a user')),
  password: CHECKED_SEPARATELY,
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
