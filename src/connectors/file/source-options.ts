import { RECORD_CHECK_RULES, type RecordChecks } from '../../api/bad-records.js';
import { toMilliseconds, type Duration } from '../../config/duration.js';
import { normalizePath } from '../../storage/stores/open.js';
import { InputError, messageOf } from '../../support/errors.js';
import { ENCODINGS, type Encoding } from '../formats/encoding.js';
import { checkOptions, oneOf, optional, someText, type OptionRule } from '../options.js';
import { CSV_RULES } from './csv-options.js';

/**
 * What `fileSource` reads.
 *
 * @example
 * const options: FileSourceOptions = { path: 'trades/*.csv.gz', format: 'csv', watch: '10s' };
 */
export interface FileSourceOptions {
  /** A file, a folder or a glob, local, `s3://` or in HDFS. Names that start with `.` or `_` in a folder are skipped. */
  readonly path: string;
  /** `text` gives lines, `jsonl` a value for each line, and `csv` an object of strings for each row. */
  readonly format: 'text' | 'jsonl' | 'csv';
  /** Looks for new files and new lines at this interval. With it, the source never ends. */
  readonly watch?: Duration;
  /** With `watch`, for logs: a file is read while it is being written, and a line only once it has its line break. */
  readonly follow?: boolean;
  /** The fewest bytes that a subtask gets of a file that several share. By default 64 MiB; Infinity keeps files whole. */
  readonly splitSize?: number;
  /** For files without a byte-order mark. By default, it is told from the top of each file. */
  readonly encoding?: Encoding;
  /** For CSV. By default, whichever of comma, semicolon, tab and `|` the file uses. */
  readonly delimiter?: string;
  /** For CSV files that have no header: the names of their columns. With `headerLine`, they replace its names. */
  readonly columns?: readonly string[];
  /** For CSV: the line of the header, counted from 1. By default, the first that is neither empty nor a title. */
  readonly headerLine?: number;
}

/** The options with a normalized path, and what the job adds to them. @internal */
export interface SourceSettings extends FileSourceOptions {
  readonly parallelism: number;
  readonly warn: (message: string) => void;
}

const RULES: Readonly<Record<keyof FileSourceOptions | keyof RecordChecks<unknown>, OptionRule>> = {
  path: someText('a local path or s3://bucket/folder'),
  format: oneOf(['text', 'jsonl', 'csv']),
  watch: optional({
    expected: "an interval above 0, such as '10s'",
    accepts: (value) => (toMilliseconds(value) ?? 0) > 0,
  }),
  follow: optional({ expected: 'true or false', accepts: (value) => typeof value === 'boolean' }),
  splitSize: optional({
    expected: 'a whole number of bytes from 1 up, or Infinity',
    accepts: (value) => value === Infinity || isCount(value),
  }),
  encoding: optional(oneOf(ENCODINGS)),
  ...CSV_RULES,
  headerLine: optional({ expected: 'a whole number from 1 up', accepts: isCount }),
  ...RECORD_CHECK_RULES,
};

/** Gives the path in its one spelling. @internal */
export function checkSourceOptions(options: FileSourceOptions & RecordChecks<unknown>): string {
  checkOptions('fileSource', options, RULES);
  const stray = (['delimiter', 'columns', 'headerLine'] as const).find((name) => options[name] !== undefined);
  if (stray !== undefined && options.format !== 'csv') {
    throw new InputError(`fileSource: "${stray}" is only for the format 'csv'. Remove it.`);
  }
  if (options.follow && options.watch === undefined) {
    throw new InputError(`fileSource: "follow" needs "watch", the interval at which to look, such as '1s'.`);
  }
  try {
    return normalizePath(options.path);
  } catch (error) {
    throw new InputError(`fileSource: "path" is wrong. ${messageOf(error)}`);
  }
}

function isCount(value: unknown): boolean {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 1;
}
