import type { KeyedBlocks } from '../../storage/snapshot/model.js';
import { itemAt } from '../../support/lists.js';
import type { KeyedOrigin } from './backend.js';
import { decodeBlocks } from './blocks.js';
import type { RestorableState } from './table-snapshot.js';
import type { RocksDbOptions } from './rocksdb/options.js';
import { readRocksDb } from './rocksdb/read.js';

/** Fills the states with the entries of these key groups, whichever backend wrote them. */
export async function readKeyed(
  states: readonly RestorableState[],
  origin: KeyedOrigin,
  rocksDb: RocksDbOptions,
): Promise<void> {
  for (const part of origin.parts) {
    // A state that is being dropped is still in the files, and another state may now have its name.
    const wanted = states.filter(({ name }) => part.states.includes(name));
    const byName = new Map(wanted.map((state) => [state.name, state]));
    if (part.type === 'keyed-blocks') await readBlocks(byName, part, origin);
    else await readRocksDb(byName, part, origin, rocksDb);
  }
}

/** Restores from a file of blocks, without reading any bytes of other key groups. */
async function readBlocks(
  states: ReadonlyMap<string, RestorableState>,
  { files, firstKeyGroup, offsets }: KeyedBlocks,
  { locate, keyGroups, signal }: KeyedOrigin,
): Promise<void> {
  const offsetOf = (keyGroup: number): number =>
    itemAt(offsets, Math.max(0, Math.min(keyGroup - firstKeyGroup, offsets.length - 1)));
  const range = { start: offsetOf(keyGroups.first), end: offsetOf(keyGroups.last + 1) };
  if (range.start === range.end) return;

  const { store, key } = await locate(files[0]);
  const blocks = decodeBlocks(store.read(key, range), range.end - range.start, store.pathOf(key));
  for await (const { state: stateName, keys, namespaces, values } of blocks) {
    signal.throwIfAborted();
    const state = states.get(stateName);
    if (state) keys.forEach((key, index) => state.restore(key, namespaces?.[index], values[index]));
  }
}
