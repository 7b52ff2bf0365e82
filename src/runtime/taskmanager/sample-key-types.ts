import { keyTypeOf } from '../../graph/keys.js';
import type { KeyedPart } from '../../storage/snapshot/model.js';
import type { SavedKeyTypes } from '../../storage/snapshot/progress.js';
import { savedEntries, type SavedFiles } from '../state/saved-entries.js';

const KEYS_MAX = 10_000;

/** Learns the key types of a snapshot that does not list them from its first keys. */
export async function sampleKeyTypes(part: KeyedPart, files: SavedFiles): Promise<SavedKeyTypes> {
  const types = new Set<string>();
  let keysSeen = 0;
  for await (const { entries } of savedEntries(part, part.states, files)) {
    for (const { key } of entries) types.add(keyTypeOf(key));
    keysSeen += entries.length;
    if (keysSeen >= KEYS_MAX) break;
  }
  return { types: [...types], codeDigests: [] };
}
