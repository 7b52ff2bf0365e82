import { keyIn, SHARED_FOLDER } from '../layout.js';
import type { Snapshot } from '../log/record.js';
import { readMetadata } from '../snapshot/files.js';
import { sharedNamesOf } from '../snapshot/metadata.js';
import type { ObjectStore } from '../stores/object-store.js';

/**
 * Finds the shared files that checkpoints refer to. A checkpoint's `_metadata` never changes, so it is read
 * once.
 */
export class SharedReach {
  readonly #store: ObjectStore;
  #namesById = new Map<number, readonly string[]>();

  constructor(store: ObjectStore) {
    this.#store = store;
  }

  /**
   * Returns the keys of the files. Throws if a checkpoint cannot be read, since any file might then be in
   * use.
   */
  async of(checkpoints: readonly Snapshot[]): Promise<Set<string>> {
    const namesById = new Map<number, readonly string[]>();
    for (const checkpoint of checkpoints) {
      const known = this.#namesById.get(checkpoint.id);
      namesById.set(checkpoint.id, known ?? sharedNamesOf(await readMetadata(this.#store, checkpoint)));
    }
    this.#namesById = namesById;
    return new Set([...namesById.values()].flat().map((name) => keyIn(SHARED_FOLDER, name)));
  }
}
