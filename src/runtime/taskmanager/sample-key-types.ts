import { keyTypeCodeOf, keyTypeOf } from '../../graph/keys.js';
import type { KeyedPart } from '../../storage/snapshot/model.js';
import { savedEntries, type SavedFiles } from '../state/saved-entries.js';

const KEYS_MAX = 200_000;

/** Learns the key types of a snapshot that does not list them from the first keys of each part. */
export async function sampleKeyTypes(parts: readonly KeyedPart[], files: SavedFiles): Promise<string[]> {
  const types = new Map<number, string>();
  for (const part of parts) {
    let keysSeen = 0;
    for await (const { entries } of savedEntries(part, part.states, files)) {
      for (const { key } of entries) {
        const code = keyTypeCodeOf(key);
        if (!types.has(code)) types.set(code, keyTypeOf(key));
      }
      keysSeen += entries.length;
      if (keysSeen >= KEYS_MAX) break;
    }
  }
  return [...types.values()];
}
