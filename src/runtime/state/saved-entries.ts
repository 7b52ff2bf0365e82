// These functions read a snapshot's keyed state without restoring it into a step, one block or page of rows
// at a time.
import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { StoredKey } from '../../graph/keys.js';
import type { KeyedBlocks, KeyedPart, KeyedRocksDb } from '../../storage/snapshot/model.js';
import type { KeyedOrigin } from './backend.js';
import { decodeBlocks } from './blocks.js';
import { rocksDbOptions, type RocksDbOptions } from './rocksdb/options.js';
import { openCopy } from './rocksdb/read.js';
import { fromRowValue, justAfter, toPart } from './rocksdb/row-format.js';
import { addressOf } from './rocksdb/row-layout.js';
import { RowRange } from './rocksdb/row-range.js';

/** Each row is read once, so a larger cache would gain nothing. */
const BLOCK_CACHE_BYTES = 8 * 1024 * 1024;

export interface SavedEntry {
  readonly key: StoredKey;
  /** The namespace is a window's start, a timer's time or an entry's own key. */
  readonly namespace: StoredKey | undefined;
  readonly value: unknown;
}

export interface SavedEntries {
  readonly state: string;
  readonly entries: readonly SavedEntry[];
  /** `bytes` is the size of the entries before any compression. */
  readonly bytes: number;
}

export interface SavedFiles extends Pick<KeyedOrigin, 'locate' | 'signal'> {
  /** A TaskManager passes its own options, since its databases share one cache. */
  readonly rocksDb?: RocksDbOptions;
}

export async function* savedEntries(
  part: KeyedPart,
  states: readonly string[],
  files: SavedFiles,
): AsyncGenerator<SavedEntries> {
  const wanted = part.states.filter((name) => states.includes(name));
  if (wanted.length === 0) return;
  yield* part.type === 'keyed-blocks' ? fromBlocks(part, wanted, files) : fromRocksDb(part, wanted, files);
}

async function* fromBlocks(
  { files: [file] }: KeyedBlocks,
  states: readonly string[],
  { locate, signal }: SavedFiles,
): AsyncGenerator<SavedEntries> {
  const { store, key: fileKey } = await locate(file);
  const blocks = decodeBlocks(store.read(fileKey), file.size, store.pathOf(fileKey));
  for await (const { state, keys, namespaces, values, bytes } of blocks) {
    signal.throwIfAborted();
    if (!states.includes(state)) continue;
    const entries = keys.map((key, index) => ({ key, namespace: namespaces?.[index], value: values[index] }));
    yield { state, entries, bytes };
  }
}

async function* fromRocksDb(
  part: KeyedRocksDb,
  states: readonly string[],
  files: SavedFiles,
): AsyncGenerator<SavedEntries> {
  const options = files.rocksDb ?? { ...rocksDbOptions(), blockCacheBytes: BLOCK_CACHE_BYTES };
  const copy = await openCopy(part, files, options);
  try {
    for (const { name, layout } of part.contents.filter((content) => states.includes(content.name))) {
      const range = new RowRange(() => copy.database, toPart(name));
      for (let start: string | undefined = range.prefix; start !== undefined;) {
        const { rows, isLast } = range.page(start);
        const entries = rows.map((row) => {
          const [key, namespace] = addressOf(row, range.prefix.length, layout);
          return { key, namespace, value: fromRowValue(row.value) };
        });
        const bytes = rows.reduce((sum, { key, value }) => sum + key.length + value.length, 0);
        yield { state: name, entries, bytes };
        await letOthersRun(undefined, { signal: files.signal });
        const last = rows.at(-1);
        start = last && !isLast ? justAfter(last.key) : undefined;
      }
    }
  } finally {
    await copy.close();
  }
}
