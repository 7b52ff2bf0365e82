// Decides which of a database's files a checkpoint need not upload. RocksDB never changes a data file, so
// one that a complete checkpoint holds is used again under the name that it has there.
//
// Until a checkpoint is known to be complete, the next one uploads the same file under a name of its own.
// A third may then build upon the first while the second pushes the first out. So each checkpoint also
// reserves the names that earlier ones have for its files, and the retention spares those.
import { rocksDbFile, type StateOwner } from '../../../storage/layout.js';
import type { RocksDbFile } from '../../../storage/snapshot/model.js';

export interface UploadPlan {
  readonly reused: readonly RocksDbFile[];
  readonly fresh: readonly Pick<RocksDbFile, 'name' | 'localName'>[];
  readonly reserved: readonly string[];
}

interface Undecided {
  readonly plan: UploadPlan;
  uploaded?: readonly RocksDbFile[];
}

export class SharedFiles {
  /** Those of the newest checkpoint that is known to be complete. */
  #base: readonly RocksDbFile[] = [];
  readonly #undecided = new Map<number, Undecided>();

  /** With no files, it forgets everything: a checkpoint without a part reserves nothing. */
  startFrom(files: readonly RocksDbFile[]): void {
    this.#base = files.filter(({ scope }) => scope === 'shared');
    this.#undecided.clear();
  }

  /** To be called in the order of the cuts. */
  plan(checkpointId: number, owner: StateOwner, localNames: readonly string[]): UploadPlan {
    const live = new Set(localNames);
    const reused = this.#base.filter(({ localName }) => live.has(localName));
    const usedNames = new Set(reused.map(({ name }) => name));
    const earlierNames = [...this.#undecided.values()]
      .flatMap(({ plan }) => [...plan.reused, ...plan.fresh])
      .filter(({ name, localName }) => live.has(localName) && !usedNames.has(name))
      .map(({ name }) => name);

    for (const { localName } of reused) live.delete(localName);
    const fresh = [...live].map((localName) => ({
      localName,
      name: rocksDbFile(checkpointId, owner, localName),
    }));
    const plan = { reused, fresh, reserved: [...new Set(earlierNames)] };
    this.#undecided.set(checkpointId, { plan });
    return plan;
  }

  uploaded(checkpointId: number, files: readonly RocksDbFile[]): void {
    const undecided = this.#undecided.get(checkpointId);
    if (undecided) undecided.uploaded = files;
  }

  failed(checkpointId: number): void {
    this.#undecided.delete(checkpointId);
  }

  committed(checkpointId: number): void {
    const { plan, uploaded } = this.#undecided.get(checkpointId) ?? {};
    if (plan && uploaded) this.#base = [...plan.reused, ...uploaded];
    for (const id of this.#undecided.keys()) if (id <= checkpointId) this.#undecided.delete(id);
  }
}
