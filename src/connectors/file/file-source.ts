// The file source. A split is a file or a piece of one. Its position records a checksum of what was read, so
// that a file which has changed is never continued at a wrong offset.

import type { RecordChecks } from '../../api/bad-records.js';
import type { ConnectorContext } from '../../api/connector.js';
import { skippingUnusedFields } from '../../api/skipping-sources.js';
import type { Discovery, Source, SourceContext } from '../../api/source.js';
import { warnOfSurplusArguments } from '../../api/surplus.js';
import { toMilliseconds } from '../../config/duration.js';
import type { StorageAccess } from '../../config/settings.js';
import { openStore, remoteRootOf } from '../../storage/stores/open.js';
import { warnOncePerField } from '../../support/field-changes.js';
import { divideLargeFiles } from './divide-files.js';
import { checkSamePath, readsToEnd, withUniqueIds, type FilePosition } from './file-splits.js';
import { firstSplits, warnOfChanges } from './fixed-splits.js';
import { readFile } from './read-file.js';
import { rowFormats } from './row-formats.js';
import { readWatchedFile } from './watch/read-watched.js';
import { checkSourceOptions, type FileSourceOptions, type SourceSettings } from './source-options.js';
import { disk } from './systems/disk.js';
import type { FileSystem } from './systems/file-system.js';
import { RemoteFiles } from './systems/remote.js';
import { Watcher } from './watch/watch-files.js';

/**
 * Reads the files that exist when the job first starts and then ends, or with `watch` keeps looking for new
 * files and lines. It decompresses gzip, and divides a large file among subtasks. The path may hold up to
 * 100,000 files, and a line over 16 MiB is a bad record.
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
  warnOfSurplusArguments('fileSource()', arguments, 1);
  const path = checkSourceOptions(options);
  const { schema, onBadRecord } = options;
  const intervalMs = toMilliseconds(options.watch);
  const settingsIn = ({ parallelism, warn = () => {} }: ConnectorContext): SourceSettings => ({
    ...options,
    path,
    parallelism,
    warn,
  });

  const source: Source<unknown, FilePosition> = {
    name: 'fileSource',
    schema,
    onBadRecord,
    splitsAtOnce: 1,
    discovery: intervalMs === undefined ? undefined : watching(intervalMs, settingsIn),
    async splits(context) {
      const { restored = [] } = context;
      await checkSamePath(restored, path);
      const system = await openFileSystem(path, context);
      const settings = settingsIn(context);
      if (intervalMs !== undefined) {
        const watcher = new Watcher(system, { ...settings, intervalMs, subtask: 'JobManager' });
        const { kept, added } = await watcher.update({ splits: withUniqueIds(restored), owns: () => true });
        return withUniqueIds([...kept, ...(await divideLargeFiles(added, system, settings))]);
      }
      if (restored.length === 0) return firstSplits(system, settings);
      await warnOfChanges(system, restored, settings);
      return withUniqueIds(restored);
    },
    async open(context) {
      const system = await openFileSystem(path, context);
      const { warn } = context;
      const settings = {
        ...options,
        path,
        warn,
        warnOnce: oncePerTopic(warn),
        formats: rowFormats(options, context.usedFields, warnOncePerField(warn)),
      };
      const read = intervalMs === undefined ? readFile : readWatchedFile;
      return { read: (split) => read(system, split, settings) };
    },
  };
  return skippingUnusedFields(source);
}

/** A file that a subtask discovers is never divided, since all splits of its key stay with that subtask. */
function watching(
  intervalMs: number,
  settingsIn: (context: ConnectorContext) => SourceSettings,
): Discovery<FilePosition> {
  const watchers = new WeakMap<SourceContext, Watcher>();
  return {
    intervalMs,
    keyOf: (split) => (readsToEnd(split) ? split.position.key : undefined),
    async list(context, assigned = { splits: [], owns: () => true }) {
      const settings = { ...settingsIn(context), intervalMs, subtask: context.subtask };
      const watcher =
        watchers.get(context) ?? new Watcher(await openFileSystem(settings.path, context), settings);
      watchers.set(context, watcher);
      const { kept, added } = await watcher.update(assigned);
      return withUniqueIds([...kept, ...added.map(({ split }) => split)]);
    },
  };
}

/** Warns once for each topic, since the files of one folder are mostly alike and may be thousands. */
function oncePerTopic(warn: (message: string) => void): (topic: string, message: string) => void {
  const reported = new Set<string>();
  return (topic, message) => {
    if (!reported.has(topic)) warn(message);
    reported.add(topic);
  };
}

/** Opens the file system that holds a normalized path. */
async function openFileSystem(path: string, { s3, hdfs }: StorageAccess): Promise<FileSystem> {
  const root = remoteRootOf(path);
  return root === undefined ? disk : new RemoteFiles(await openStore(root, { s3, hdfs }));
}
