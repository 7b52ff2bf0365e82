import { RECORD_CHECK_RULES, type RecordChecks } from '../../api/bad-records.js';
import { toMilliseconds, type Duration } from '../../config/duration.js';
import { normalizePath } from '../../storage/stores/open.js';
import { InputError, messageOf } from '../../support/errors.js';
import { ENCODINGS, type Encoding } from '../formats/encoding.js';
import { checkOptions, oneOf, optional, someText, type OptionRule } from '../options.js';
import { CSV_RULES } from './csv-options.js';

/**
 * The options of `fileSource`.
 *
 * @example
 * const options: FileSourceOptions = { path: 'trades/*.csv.gz', format: 'csv', watch: '10s' };
 */
export interface FileSourceOptions {
  /**
   * The file, folder or glob to read: a local path, or an `s3://` or `hdfs://` URL. A folder is read with its
   * subfolders, except for names that start with `.` or `_`. The path may hold up to 100,000 files.
   */
  readonly path: string;
  /**
   * The file format. `text` emits each line, `jsonl` a value for each line, and `csv` an object of strings
   * for each row.
   */
  readonly format: 'text' | 'jsonl' | 'csv';
  /**
   * The interval at which the source looks for new files and lines. With it, the source never ends. By
   * default, it reads the files that exist at the job's first start, and ends.
   */
  readonly watch?: Duration;
  /**
   * With `watch`, whether a file is read while it is being written, as for logs. A line is then read only
   * once it has its line break. The default is `false`, which waits until the writer has paused.
   */
  readonly follow?: boolean;
  /**
   * The fewest bytes in a split of a file that several subtasks share. The default is 64 MiB, and `Infinity`
   * keeps files whole. A gzip file is always read whole.
   */
  readonly splitSize?: number;
  /**
   * The encoding of files without a byte-order mark: `utf-8`, `utf-16le`, `utf-16be` or `windows-1252`. By
   * default, it is detected from the start of each file.
   */
  readonly encoding?: Encoding;
  /**
   * For CSV, the character between fields. By default, comma, semicolon, tab or `|` is detected in each file.
   */
  readonly delimiter?: string;
  /**
   * For CSV, the names of the columns of files without a header. With `headerLine`, they replace the header's
   * names. By default, the names come from each file's header.
   */
  readonly columns?: readonly string[];
  /**
   * For CSV, the line of the header, counted from 1. The default is the first line that is neither empty nor
   * a title.
   */
  readonly headerLine?: number;
  /**
   * For JSON lines and CSV, the only top-level fields that records keep. The others are still checked, but
   * are not built, which is faster. A `schema` sees only these fields. By default, records have all fields.
   */
  readonly fields?: readonly string[];
}

/** `SourceSettings` holds the options with a normalized path, and what the job adds to them. @internal */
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
  fields: CSV_RULES.columns,
  ...RECORD_CHECK_RULES,
};

/** Validates the options, and returns the normalized path. @internal */
export function checkSourceOptions(options: FileSourceOptions & RecordChecks<unknown>): string {
  checkOptions('fileSource', options, RULES);
  const unexpected = (['delimiter', 'columns', 'headerLine'] as const).find(
    (name) => options[name] !== undefined,
  );
  if (unexpected !== undefined && options.format !== 'csv') {
    throw new InputError(`fileSource: "${unexpected}" is only for the format 'csv'. Remove it.`);
  }
  if (options.fields !== undefined && options.format === 'text') {
    throw new InputError(`fileSource: "fields" is only for the formats 'jsonl' and 'csv'. Remove it.`);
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
