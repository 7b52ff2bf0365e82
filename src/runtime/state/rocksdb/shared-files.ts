// `SharedFiles` decides which of a database's files a checkpoint need not upload. RocksDB never changes a
// data file, so a file that a complete checkpoint holds is reused under the name that it has there.
//
// Until a checkpoint is known to be complete, the next one uploads the same file under a name of its own. A
// third may then build on the first while the second subsumes the first. Each checkpoint therefore also
// reserves the names that earlier ones have for its files, and retention keeps those files.
import { rocksDbFile, type StateOwner } from '../../../storage/layout.js';
import type { RocksDbFile } from '../../../storage/snapshot/model.js';

export interface UploadPlan {
  readonly reused: readonly RocksDbFile[];
  readonly fresh: readonly Pick<RocksDbFile, 'name' | 'localName'>[];
  readonly reserved: readonly string[];
}

interface PendingCheckpoint {
  readonly plan: UploadPlan;
  uploaded?: readonly RocksDbFile[];
}

export class SharedFiles {
  /** The base is the shared files of the newest checkpoint that is known to be complete. */
  #base: readonly RocksDbFile[] = [];
  readonly #pending = new Map<number, PendingCheckpoint>();

  /**
   * Resets the base to these files. With no files it forgets everything, since a checkpoint without a part
   * reserves nothing.
   */
  startFrom(files: readonly RocksDbFile[]): void {
    this.#base = files.filter(({ scope }) => scope === 'shared');
    this.#pending.clear();
  }

  /** Plans a checkpoint's upload. Calls must come in the order in which the snapshots were taken. */
  plan(checkpointId: number, owner: StateOwner, localNames: readonly string[]): UploadPlan {
    const live = new Set(localNames);
    const reused = this.#base.filter(({ localName }) => live.has(localName));
    const usedNames = new Set(reused.map(({ name }) => name));
    const earlierNames = [...this.#pending.values()]
      .flatMap(({ plan }) => [...plan.reused, ...plan.fresh])
      .filter(({ name, localName }) => live.has(localName) && !usedNames.has(name))
      .map(({ name }) => name);

    for (const { localName } of reused) live.delete(localName);
    const fresh = [...live].map((localName) => ({
      localName,
      name: rocksDbFile(checkpointId, owner, localName),
    }));
    const plan = { reused, fresh, reserved: [...new Set(earlierNames)] };
    this.#pending.set(checkpointId, { plan });
    return plan;
  }

  uploaded(checkpointId: number, files: readonly RocksDbFile[]): void {
    const pending = this.#pending.get(checkpointId);
    if (pending) pending.uploaded = files;
  }

  failed(checkpointId: number): void {
    this.#pending.delete(checkpointId);
  }

  committed(checkpointId: number): void {
    const { plan, uploaded } = this.#pending.get(checkpointId) ?? {};
    if (plan && uploaded) this.#base = [...plan.reused, ...uploaded];
    for (const id of this.#pending.keys()) if (id <= checkpointId) this.#pending.delete(id);
  }
}
