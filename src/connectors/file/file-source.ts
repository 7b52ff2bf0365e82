import type { Source, Split } from '../../api/source.js';
import { StateError } from '../../support/errors.js';
import { ENCODINGS, type Encoding } from '../formats/encoding.js';
import { checkOptions, oneOf, optional } from '../options.js';
import { FILE_RULES, fullPath, refuseStrayCsvOptions, type FileFormat } from './file-options.js';
import { listFiles, locate } from './list-files.js';
import { readFile, type FilePosition } from './read-file.js';
import { storeCache } from './store-cache.js';

/**
 * What `fileSource` reads.
 *
 * @example
 * const options: FileSourceOptions = { path: 'trades', format: 'csv' };
 */
export interface FileSourceOptions {
  /** A file or a folder, local or `s3://`. Names that start with `.` or `_` in a folder are skipped. */
  readonly path: string;
  /** `text` gives lines, `jsonl` a value for each line, and `csv` an object of strings for each row. */
  readonly format: FileFormat;
  /** For files without a byte-order mark. By default, UTF-8. */
  readonly encoding?: Encoding;
  /** For CSV. By default, whichever of comma, semicolon, tab and `|` the header holds. */
  readonly delimiter?: string;
  /** For CSV files that have no header: the names of their columns. */
  readonly columns?: readonly string[];
}

/**
 * Reads the files that are there when the job first starts, and then ends. Each file is read in
 * order by one subtask.
 *
 * @example
 * env.from(fileSource<Trade>({ path: 's3://trades/in', format: 'jsonl' }));
 */
export function fileSource<T = string>(options: FileSourceOptions & { readonly format: 'text' }): Source<T>;
export function fileSource<T = Record<string, string>>(
  options: FileSourceOptions & { readonly format: 'csv' },
): Source<T>;
export function fileSource<T = unknown>(options: FileSourceOptions): Source<T>;
export function fileSource(options: FileSourceOptions): Source<unknown> {
  checkOptions('fileSource', options, { ...FILE_RULES, encoding: optional(oneOf(ENCODINGS)) });
  refuseStrayCsvOptions('fileSource', options);
  const path = fullPath('fileSource', options);

  const source: Source<unknown, FilePosition> = {
    name: 'fileSource',
    splitsAtOnce: 1,
    async splits({ restored, s3 }) {
      if (restored?.length) return checkSamePath(restored, path);
      const files = await listFiles(path, s3);
      return files.map((file) => ({ id: file.path, position: { size: file.size, offset: 0, line: 1 } }));
    },
    open({ s3 }) {
      const openFolder = storeCache();
      return {
        async *read({ id, position }) {
          const { folder, key } = locate(id);
          yield* readFile(await openFolder(folder, s3), key, position, options);
        },
      };
    },
  };
  return source;
}

/** Offsets into one set of files say nothing about another. */
function checkSamePath(splits: readonly Split<FilePosition>[], path: string): readonly Split<FilePosition>[] {
  const stray = splits.find(({ id }) => id !== path && !id.startsWith(`${path}/`));
  if (!stray) return splits;
  throw new StateError(
    `fileSource now reads ${path}, but the snapshot holds a position in ${stray.id}. ` +
      'Set the path back, or start afresh with another storage path.',
  );
}
