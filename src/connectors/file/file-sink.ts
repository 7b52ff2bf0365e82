import type { Sink } from '../../api/sink.js';
import { NotFoundError, type ObjectStore } from '../../storage/stores/object-store.js';
import { StateError } from '../../support/errors.js';
import { CsvPrinter, jsonPrinter, textPrinter, type Printer } from '../formats/printers.js';
import { checkOptions } from '../options.js';
import { FILE_RULES, fullPath, refuseStrayCsvOptions, type FileFormat } from './file-options.js';
import { PartNames } from './part-names.js';
import { PartWriter, type PendingPart } from './part-writer.js';
import { storeCache } from './store-cache.js';

/**
 * Where and how `fileSink` writes.
 *
 * @example
 * const options: FileSinkOptions = { path: 's3://trades/alerts', format: 'jsonl' };
 */
export interface FileSinkOptions {
  /** A folder, local or `s3://`. */
  readonly path: string;
  /** `text` writes a string as it is and anything else as JSON. `csv` takes objects or arrays. */
  readonly format: FileFormat;
  /** For CSV. By default, a comma. */
  readonly delimiter?: string;
  /** For CSV: the fields to write, in order. By default, those of the first record. */
  readonly columns?: readonly string[];
}

const EXTENSIONS: Readonly<Record<FileFormat, string>> = { text: 'txt', jsonl: 'jsonl', csv: 'csv' };
const PUBLISHES_AT_ONCE = 16;

/**
 * Writes each record exactly once. Files stay hidden until a checkpoint covers them, and then appear
 * whole, named `part-*`.
 *
 * @example
 * alerts.to(fileSink({ path: 's3://trades/alerts', format: 'jsonl' }));
 */
export function fileSink<T = unknown>(options: FileSinkOptions): Sink<T> {
  checkOptions('fileSink', options, FILE_RULES);
  refuseStrayCsvOptions('fileSink', options);
  const path = fullPath('fileSink', options);
  const openFolder = storeCache();

  const sink: Sink<T, PendingPart> = {
    name: 'fileSink',
    async open(context) {
      const store = await openFolder(path, context.s3);
      const names = new PartNames(context, EXTENSIONS[options.format]);
      await sweepLeftovers(store, names);
      await createFolder(store, names);
      return new PartWriter(store, names, printerFor(options));
    },
    async commit(pending, { s3 }) {
      for (let start = 0; start < pending.length; start += PUBLISHES_AT_ONCE) {
        const parts = pending.slice(start, start + PUBLISHES_AT_ONCE);
        await Promise.all(parts.map(async (part) => publish(await openFolder(part.folder, s3), part)));
      }
    },
  };
  return sink;
}

function printerFor({ format, delimiter, columns }: FileSinkOptions): Printer {
  if (format === 'csv') return new CsvPrinter(delimiter, columns);
  return format === 'jsonl' ? jsonPrinter : textPrinter;
}

async function sweepLeftovers(store: ObjectStore, names: PartNames): Promise<void> {
  for await (const unfinished of store.listUnfinished(names.prefix)) {
    if (names.isLeftover(unfinished.key)) await store.discard(unfinished);
  }
}

/** On a disk, this shows at the start whether the folder is writable, and leaves one if no record comes. */
async function createFolder(store: ObjectStore, names: PartNames): Promise<void> {
  const probe = store.stage(names.peek());
  await probe.write(new Uint8Array());
  await probe.abort();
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
