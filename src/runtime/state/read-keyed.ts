import { itemAt } from '../../support/lists.js';
import type { KeyedOrigin } from './backend.js';
import { decodeBlocks } from './blocks.js';
import type { KeyedState } from './cut.js';

/** Fills the states with the entries of these key groups, and reads no other bytes. */
export async function readKeyed(states: readonly KeyedState[], origin: KeyedOrigin): Promise<void> {
  const { store, prefix, parts, keyGroups, signal } = origin;
  const byName = new Map(states.map((state) => [state.name, state]));

  for (const { files, firstKeyGroup, offsets, states: wanted } of parts) {
    const offsetOf = (keyGroup: number): number =>
      itemAt(offsets, Math.max(0, Math.min(keyGroup - firstKeyGroup, offsets.length - 1)));
    const range = { start: offsetOf(keyGroups.first), end: offsetOf(keyGroups.last + 1) };
    if (range.start === range.end) continue;

    const key = prefix + files[0].name;
    const blocks = decodeBlocks(store.read(key, range), range.end - range.start, store.pathOf(key));
    for await (const { state: stateName, keys, namespaces, values } of blocks) {
      signal.throwIfAborted();
      // A state that is being dropped is still in the file, and its name may be in use for another.
      const state = wanted.includes(stateName) ? byName.get(stateName) : undefined;
      if (state) keys.forEach((key, index) => state.restore(key, namespaces?.[index], values[index]));
    }
  }
}
