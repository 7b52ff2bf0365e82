// The file sink. Each subtask writes part files that readers cannot see, and hands them to the checkpoint as
// committables. The JobManager publishes them once the checkpoint is complete. Publishing is idempotent.

import type { Sink } from '../../api/sink.js';
import { warnOfSurplusArguments } from '../../api/surplus.js';
import { toMilliseconds } from '../../config/duration.js';
import { NotFoundError, type ObjectStore } from '../../storage/stores/object-store.js';
import { StateError } from '../../support/errors.js';
import { warnOncePerField } from '../../support/field-changes.js';
import { discardLeftovers } from './leftovers.js';
import { partFormat } from './part-encoders.js';
import { bucketAssigner } from './bucket-assigner.js';
import { leftoversAtEnd, PartNames } from './part-names.js';
import { PartWriter, type PendingPart } from './part-writer.js';
import { checkSinkOptions, sinkPath, type FileSinkOptions } from './sink-options.js';
import { storeCache } from './store-cache.js';

const DEFAULT_FILE_BYTES = 128 * 1024 * 1024;
const DEFAULT_OPEN_FILES = 16;
const PUBLISHES_AT_ONCE = 16;

/**
 * Writes each record exactly once to files in a folder. Files stay hidden until a completed checkpoint covers
 * them, and then appear whole, named `part-*`. A subtask may write up to 10,000 files between two
 * checkpoints.
 *
 * @example
 * alerts.to(fileSink({ path: 's3://trades/alerts', format: 'jsonl' }));
 */
export function fileSink<T = unknown>(options: FileSinkOptions<T>): Sink<T> {
  warnOfSurplusArguments('fileSink()', arguments, 1);
  checkSinkOptions(options);
  const path = sinkPath(options.path);
  const format = partFormat(options);
  const rules = {
    bucketOf: bucketAssigner(options.folder),
    maxFileBytes: options.maxFileBytes ?? DEFAULT_FILE_BYTES,
    maxFileAgeMs: toMilliseconds(options.maxFileAge) ?? Infinity,
    maxOpenFiles: options.maxOpenFiles ?? DEFAULT_OPEN_FILES,
  };
  const openFolder = storeCache();
  const inSubfolders = options.folder !== undefined;

  const sink: Sink<T, PendingPart> = {
    name: 'fileSink',
    async open(context) {
      const store = await openFolder(path, context);
      const names = new PartNames(context, format.extension);
      await discardLeftovers(store, names, { warn: context.warn, inSubfolders });
      await createFolder(store, names);
      const newEncoder = await format.load(warnOncePerField(context.warn));
      return new PartWriter(store, names, { ...rules, newEncoder });
    },
    async commit(pending, context) {
      for (let start = 0; start < pending.length; start += PUBLISHES_AT_ONCE) {
        const parts = pending.slice(start, start + PUBLISHES_AT_ONCE);
        await Promise.all(parts.map(async (part) => publish(await openFolder(part.folder, context), part)));
      }
    },
    async cleanUp(context) {
      await discardLeftovers(await openFolder(path, context), leftoversAtEnd(context), { inSubfolders });
    },
  };
  return sink;
}

/**
 * On a disk and in HDFS, this checks at the start that the folder is writable, and creates it even if no
 * record comes.
 */
async function createFolder(store: ObjectStore, names: PartNames): Promise<void> {
  if (store.folders) return store.folders.create();
  const testFile = store.stage(names.peek());
  await testFile.write(new Uint8Array());
  await testFile.abort();
}

async function publish(store: ObjectStore, part: PendingPart): Promise<void> {
  try {
    await store.publish(part);
  } catch (error) {
    if (!(error instanceof NotFoundError)) throw error;
    throw new StateError(
      `${store.pathOf(part.key)} belongs to a completed checkpoint, but is neither staged nor committed. ` +
        'If it was moved, put it back. A local folder must be shared by all processes of the job.',
    );
  }
}
