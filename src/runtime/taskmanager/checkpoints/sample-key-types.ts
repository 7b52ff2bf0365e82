import { keyTypeCodeOf, keyTypeOf, type StoredKey } from '../../../graph/keys.js';
import type { KeyedPart } from '../../../storage/snapshot/model.js';
import type { SavedEntryKeyTypes } from '../../../storage/snapshot/progress.js';
import { savedEntries, type SavedFiles } from '../../state/saved-entries.js';

const KEYS_MAX = 200_000;

export interface SampledKeyTypes {
  readonly types: string[];
  readonly entryKeyTypes: SavedEntryKeyTypes;
}

type TypesByCode = Map<number, string>;

/** Infers the key types of a snapshot that does not list them, from the first keys of each part. */
export async function sampleKeyTypes(
  parts: readonly KeyedPart[],
  files: SavedFiles,
): Promise<SampledKeyTypes> {
  const types: TypesByCode = new Map();
  const byState = new Map<string, TypesByCode>();
  for (const part of parts) {
    let keysSeen = 0;
    for await (const { state, entries } of savedEntries(part, part.states, files)) {
      const entryTypes: TypesByCode = byState.get(state) ?? new Map();
      byState.set(state, entryTypes);
      for (const { key, namespace } of entries) {
        addTypeOf(key, types);
        if (namespace !== undefined) addTypeOf(namespace, entryTypes);
      }
      keysSeen += entries.length;
      if (keysSeen >= KEYS_MAX) break;
    }
  }
  return {
    types: [...types.values()],
    entryKeyTypes: Array.from(byState, ([state, own]) => ({
      state,
      types: [...own.values()],
      codeDigests: [],
    })),
  };
}

function addTypeOf(key: StoredKey, types: TypesByCode): void {
  const code = keyTypeCodeOf(key);
  if (!types.has(code)) types.set(code, keyTypeOf(key));
}
