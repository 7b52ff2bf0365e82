import type { RecordChecks } from '../../api/bad-records.js';
import type { Source } from '../../api/source.js';
import { toMilliseconds } from '../../config/duration.js';
import { warnOncePerField } from '../../support/field-changes.js';
import { checkSamePath, fileOf, splitsOf, type FilePosition } from './file-splits.js';
import { listFiles, locate } from './list-files.js';
import { readFile } from './read-file.js';
import { checkSourceOptions, type FileSourceOptions } from './source-options.js';
import { storeCache } from './store-cache.js';
import { settledFiles, watchFiles } from './watch-files.js';

const SPLIT_SIZE = 64 * 1024 * 1024;

/**
 * Reads the files that are there when the job first starts and then ends, or goes on watching for
 * more. It unpacks gzip, and shares a large file among subtasks.
 *
 * @example
 * env.from(fileSource<Trade>({ path: 's3://trades/in', format: 'jsonl' }));
 */
export function fileSource<T = string>(
  options: FileSourceOptions & RecordChecks<T> & { readonly format: 'text' },
): Source<T>;
export function fileSource<T = Record<string, string>>(
  options: FileSourceOptions & RecordChecks<T> & { readonly format: 'csv' },
): Source<T>;
export function fileSource<T = unknown>(options: FileSourceOptions & RecordChecks<T>): Source<T>;
export function fileSource(options: FileSourceOptions & RecordChecks<unknown>): Source<unknown> {
  const path = checkSourceOptions(options);
  const { schema, onBadRecord, splitSize = SPLIT_SIZE } = options;
  const watchMs = toMilliseconds(options.watch);

  const source: Source<unknown, FilePosition> = {
    name: 'fileSource',
    schema,
    onBadRecord,
    splitsAtOnce: 1,
    discovery: watchMs === undefined ? undefined : watchFiles(path, watchMs),
    async splits({ restored = [], s3, hdfs, parallelism }) {
      await checkSamePath(restored, path);
      if (restored.length > 0 && watchMs === undefined) return restored;

      const stores = storeCache();
      const open = (folder: string): ReturnType<typeof stores> => stores(folder, { s3, hdfs });
      const known = new Set(restored.map(fileOf));
      const listed = await listFiles(path, open, { mayBeEmpty: watchMs !== undefined });
      const fresh = listed.filter((file) => !known.has(file.path));
      const files = watchMs === undefined ? fresh : await settledFiles(fresh, watchMs, open);
      return [...restored, ...(await splitsOf(files, { parallelism, splitSize, open }))];
    },
    open({ s3, hdfs, warn }) {
      const stores = storeCache();
      const settings = { ...options, warn: oncePerTopic(warn), onChange: warnOncePerField(warn) };
      return {
        async *read(split) {
          const { folder, key } = locate(fileOf(split));
          yield* readFile({ store: await stores(folder, { s3, hdfs }), key }, split.position, settings);
        },
      };
    },
  };
  return source;
}

/** The files of one folder are mostly alike, and may be thousands. */
function oncePerTopic(warn: (message: string) => void): (topic: string, message: string) => void {
  const told = new Set<string>();
  return (topic, message) => {
    if (!told.has(topic)) warn(message);
    told.add(topic);
  };
}
