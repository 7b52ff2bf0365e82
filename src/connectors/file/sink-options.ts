import { toMilliseconds, type Duration } from '../../config/duration.js';
import { normalizePath } from '../../storage/stores/open.js';
import { InputError, messageOf } from '../../support/errors.js';
import { checkOptions, oneOf, optional, someText, type OptionRule } from '../options.js';
import type { Columns } from '../parquet/columns.js';
import { CSV_RULES } from './csv-options.js';
import type { TimeFolders } from './bucket-assigner.js';

const FORMATS = ['text', 'jsonl', 'csv', 'parquet'] as const;

/**
 * The options of `fileSink`.
 *
 * @example
 * const options: FileSinkOptions = { path: 's3://trades/alerts', format: 'jsonl', folder: { time: 'event' } };
 */
export interface FileSinkOptions<T = unknown> {
  /**
   * The folder to write to: a local path, or an `s3://` or `hdfs://` URL. Other jobs and sinks may write to
   * it too.
   */
  readonly path: string;
  /**
   * The file format. `text` writes a string as it is and anything else as JSON, `jsonl` writes JSON lines,
   * `csv` takes objects or arrays, and `parquet` takes objects and needs `columns`.
   */
  readonly format: (typeof FORMATS)[number];
  /**
   * For CSV, the names of the fields to write, in order. The default is the fields of each subtask's first
   * record. For Parquet, which requires this option, the type of each field.
   */
  readonly columns?: readonly string[] | Columns;
  /** For CSV, the character between fields. It cannot be a quote or a line break. The default is a comma. */
  readonly delimiter?: string;
  /**
   * For CSV, whether text that a spreadsheet would run as a formula gets an apostrophe before it. By default
   * it does, with a warning, which `true` turns off.
   */
  readonly escapeFormulas?: boolean;
  /**
   * The subfolder of `path` for each record, named after a time or returned by a function. The function's
   * `time` is the event time, or NaN if there is none. A name may have up to 255 bytes, and the subfolder's
   * path up to 700. By default, files are written to `path` itself.
   */
  readonly folder?: TimeFolders | ((record: T, time: number) => string);
  /**
   * The size at which a file is closed and the next one begun. A file also ends at each checkpoint. The
   * default is 128 MiB.
   */
  readonly maxFileBytes?: number;
  /**
   * How long a file takes records, in processing time. By default, it takes them until the next checkpoint.
   */
  readonly maxFileAge?: Duration;
  /**
   * How many files each subtask keeps open. Beyond that, it closes the least recently written one. The
   * default is 16.
   */
  readonly maxOpenFiles?: number;
}

const COUNT: OptionRule = {
  expected: 'a whole number above 0',
  accepts: (value) => Number.isSafeInteger(value) && Number(value) > 0,
};

const RULES: Readonly<Record<keyof FileSinkOptions, OptionRule>> = {
  path: someText('a local path or s3://bucket/folder'),
  format: oneOf(FORMATS),
  ...CSV_RULES,
  escapeFormulas: optional({ expected: 'true or false', accepts: (value) => typeof value === 'boolean' }),
  folder: optional({
    expected: "{ time: 'event' }, { time: 'processing' } or a function",
    accepts: (value) => typeof value === 'function' || (typeof value === 'object' && value !== null),
  }),
  maxFileBytes: optional(COUNT),
  maxFileAge: optional({
    expected: "a duration above 0, such as '1 min'",
    accepts: (value) => (toMilliseconds(value) ?? 0) > 0,
  }),
  maxOpenFiles: optional(COUNT),
};

const PARQUET_COLUMNS: OptionRule = {
  expected: "the type of each field, as in { id: 'long', note: 'string?' }",
  accepts: (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
};

const FORMATS_BY_OPTION = [
  ['delimiter', ['csv']],
  ['escapeFormulas', ['csv']],
  ['columns', ['csv', 'parquet']],
] as const;

export function checkSinkOptions<T>(options: FileSinkOptions<T>): void {
  const columns = options?.format === 'parquet' ? PARQUET_COLUMNS : RULES.columns;
  checkOptions('fileSink', options, { ...RULES, columns });
  for (const [name, formats] of FORMATS_BY_OPTION) {
    if (options[name] === undefined || formats.some((format) => format === options.format)) continue;
    throw new InputError(
      `fileSink: "${name}" is only for the format '${formats.join("' or '")}'. Remove it.`,
    );
  }
}

export function sinkPath(path: string): string {
  try {
    return normalizePath(path);
  } catch (error) {
    throw new InputError(`fileSink: "path" is wrong. ${messageOf(error)}`);
  }
}
