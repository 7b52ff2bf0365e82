// Assigns each record to a bucket, which as in Flink is a folder beneath the sink's path.
import { synchronous } from '../../api/synchronous.js';
import { InputError } from '../../support/errors.js';
import { show } from '../../support/record-text.js';
import { checkOptions, oneOf, optional, someText } from '../options.js';

/**
 * Subfolders of `fileSink` that are named after a time, in UTC.
 *
 * @example
 * const folder: TimeFolders = { time: 'event', pattern: 'day={yyyy}-{MM}-{dd}/hour={HH}' };
 */
export interface TimeFolders {
  /**
   * Which time names the folder: the record's event time, which needs `withWatermarks()`, or the time of
   * writing.
   */
  readonly time: 'event' | 'processing';
  /**
   * The folder's path, with at least one of `{yyyy}`, `{MM}`, `{dd}`, `{HH}` and `{mm}`. It may hold slashes.
   * The default is `{yyyy}-{MM}-{dd}--{HH}`.
   */
  readonly pattern?: string;
}

/** A `BucketAssigner` returns a record's bucket id, which is any text until `bucketPath` has escaped it. */
export type BucketAssigner<T> = (record: T, time: number) => string;

/** Each placeholder maps to its range in an ISO 8601 time. */
const PLACEHOLDERS = new Map<string, [start: number, end: number]>([
  ['{yyyy}', [0, 4]],
  ['{MM}', [5, 7]],
  ['{dd}', [8, 10]],
  ['{HH}', [11, 13]],
  ['{mm}', [14, 16]],
]);
const IN_BRACES = /\{[^{}]*\}/g;
const MINUTE_MS = 60_000;
const YEAR_0_MS = Date.parse('0000-01-01T00:00:00Z');
const YEAR_10000_MS = Date.UTC(10_000, 0);

/**
 * Disks allow 255 bytes in a name. S3 allows 1,024 in a whole key, including the sink's path and the file's
 * name.
 */
const NAME_BYTES_MAX = 255;
const FOLDER_BYTES_MAX = 700;
/**
 * This matches the start of a name that readers would skip or take for a part file, and characters that a
 * path cannot hold.
 */
const UNSAFE = /^[._]|^p(?=art-)|[\p{Cc}%\\:*?"<>|]/gu;

export function bucketAssigner<T>(option: TimeFolders | BucketAssigner<T> | undefined): BucketAssigner<T> {
  if (option === undefined) return () => '';
  if (typeof option !== 'function') return byTime(option);
  return synchronous(option, 'fileSink: "folder"');
}

/**
 * Returns '' or a path that ends in a slash. For any text, the path lies beneath the sink's path and is not
 * hidden.
 */
export function bucketPath(text: unknown): string {
  if (typeof text !== 'string') {
    throw new InputError(`fileSink: the function "folder" must return a string, but returned ${show(text)}.`);
  }
  const names = text
    .toWellFormed()
    .split('/')
    .filter((name) => name !== '')
    .map((name) => name.replace(UNSAFE, percentEncoded));
  const folder = names.map((name) => `${name}/`).join('');
  const fits = names.every((name) => Buffer.byteLength(name) <= NAME_BYTES_MAX);
  if (fits && Buffer.byteLength(folder) <= FOLDER_BYTES_MAX) return folder;
  throw new InputError(
    `fileSink: the folder ${show(text)} is too long. Make "folder" give at most ${NAME_BYTES_MAX} bytes ` +
      `for each name, and ${FOLDER_BYTES_MAX} in all.`,
  );
}

function percentEncoded(character: string): string {
  return Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&');
}

function byTime(option: TimeFolders): BucketAssigner<unknown> {
  checkOptions('fileSink: folder', option, {
    time: oneOf(['event', 'processing']),
    pattern: optional(someText("text such as '{yyyy}-{MM}-{dd}'")),
  });
  const { time: kind, pattern = '{yyyy}-{MM}-{dd}--{HH}' } = option;
  checkPattern(pattern);

  // The last result is cached: successive records mostly share a minute, and formatting a time costs more
  // than writing a record.
  let lastMinute = NaN;
  let lastFolder = '';
  return (_record, eventTime) => {
    const time = kind === 'event' ? eventTime : Date.now();
    const minute = Math.floor(time / MINUTE_MS);
    if (minute !== lastMinute) [lastMinute, lastFolder] = [minute, fill(pattern, time)];
    return lastFolder;
  };
}

function checkPattern(pattern: string): void {
  const used = pattern.match(IN_BRACES) ?? [];
  if (used.length > 0 && used.every((placeholder) => PLACEHOLDERS.has(placeholder))) return;
  throw new InputError(
    `fileSink: folder: "pattern" must use some of ${[...PLACEHOLDERS.keys()].join(', ')} and nothing else ` +
      `in braces, but is ${show(pattern)}.`,
  );
}

function fill(pattern: string, time: number): string {
  if (Number.isNaN(time)) {
    throw new InputError(
      "fileSink: a record has no event time to choose its folder by. Add withWatermarks() before the sink, or use { time: 'processing' }.",
    );
  }
  if (time < YEAR_0_MS || time >= YEAR_10000_MS) {
    throw new InputError(
      `fileSink: the event time ${time} lies outside the years 0 to 9999. Give times in milliseconds since 1970.`,
    );
  }
  const iso = new Date(time).toISOString();
  return pattern.replace(IN_BRACES, (placeholder) => iso.slice(...(PLACEHOLDERS.get(placeholder) ?? [])));
}
