import type { RecordChecks } from '../../api/bad-records.js';
import type { ConnectorContext } from '../../api/connector.js';
import type { Discovery, Source, SourceContext } from '../../api/source.js';
import { warnOfSurplusArguments } from '../../api/surplus.js';
import { toMilliseconds } from '../../config/duration.js';
import { warnOncePerField } from '../../support/field-changes.js';
import { cutLargeFiles } from './cut-files.js';
import { checkSamePath, readsToEnd, withUniqueIds, type FilePosition } from './file-splits.js';
import { firstSplits, warnOfChanges } from './fixed-splits.js';
import { readFile } from './read-file.js';
import { readWatchedFile } from './watch/read-watched.js';
import { checkSourceOptions, type FileSourceOptions, type SourceSettings } from './source-options.js';
import { openFileSystem } from './systems/open-system.js';
import { Watcher } from './watch/watch-files.js';

/**
 * Reads the files that are there when the job first starts and then ends, or goes on watching for
 * more files and lines. It unpacks gzip, and shares a large file among subtasks.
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
        return withUniqueIds([...kept, ...(await cutLargeFiles(added, system, settings))]);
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
        onChange: warnOncePerField(warn),
      };
      const read = intervalMs === undefined ? readFile : readWatchedFile;
      return { read: (split) => read(system, split, settings) };
    },
  };
  return source;
}

/** A file that a subtask finds is never cut, since all splits of its key stay with that subtask. */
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

/** The files of one folder are mostly alike, and may be thousands. */
function oncePerTopic(warn: (message: string) => void): (topic: string, message: string) => void {
  const told = new Set<string>();
  return (topic, message) => {
    if (!told.has(topic)) warn(message);
    told.add(topic);
  };
}
