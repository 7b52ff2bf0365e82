import { readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { rocksDbFile } from '../../../storage/layout.js';
import type { KeyedRocksDb, RocksDbFile } from '../../../storage/snapshot/model.js';
import { invariant } from '../../../support/errors.js';
import type { KeyedTarget } from '../backend.js';
import type { Database } from './database.js';
import type { SharedFiles, UploadPlan } from './shared-files.js';
import { isImmutable, isManifest, uploadFiles } from './transfer.js';

/** The manifest records every flush there ever was, and each checkpoint uploads all of it. */
const MANIFEST_HISTORY_BYTES_MAX = 1024 * 1024;
const MANIFEST_BYTES_PER_FILE = 2 * 1024;

interface LocalCut {
  readonly plan: UploadPlan;
  readonly manifest: string;
}

/** Makes the incremental checkpoints of one database. */
export class Checkpoints {
  /** Set from a cut until its files are linked, which the library does on another thread. */
  pause: Promise<void> | undefined;
  readonly #database: Database;
  readonly #folder: string;
  readonly #shared: SharedFiles;

  constructor(database: Database, folder: string, shared: SharedFiles) {
    this.#database = database;
    this.#folder = folder;
    this.#shared = shared;
  }

  /** Of what the database holds at this call. */
  async take(target: KeyedTarget): Promise<Pick<KeyedRocksDb, 'files' | 'reserved'>> {
    const { checkpointId } = target;
    const path = join(this.#folder, `chk-${checkpointId}`);
    try {
      const { plan, manifest } = await this.#whilePaused(() => this.#cut(path, target));
      const own = {
        scope: 'snapshot',
        name: rocksDbFile(checkpointId, target, manifest),
        localName: manifest,
      } as const;
      const fresh = plan.fresh.map((file) => ({ scope: 'shared', ...file }) as const);
      const uploaded = await uploadFiles(path, [own, ...fresh], target);
      this.#shared.uploaded(checkpointId, uploaded.filter(isShared));
      return { files: [...uploaded, ...plan.reused], reserved: plan.reserved };
    } catch (error) {
      this.#shared.failed(checkpointId);
      throw error;
    } finally {
      await rm(path, { recursive: true, force: true });
    }
  }

  /** For a checkpoint that names no file, after which the retention may delete any. */
  async takeEmpty(): Promise<void> {
    if (this.pause) await this.#whilePaused(async () => this.#shared.startFrom([]));
    else this.#shared.startFrom([]);
  }

  async #cut(path: string, target: KeyedTarget): Promise<LocalCut> {
    await this.#database.checkpoint(path);
    const names = await readdir(path);
    const manifest = names.find(isManifest);
    invariant(manifest, 'a RocksDB checkpoint has no manifest');

    const { size } = await stat(join(path, manifest));
    if (size > MANIFEST_HISTORY_BYTES_MAX + names.length * MANIFEST_BYTES_PER_FILE) this.#database.reopen();
    return { manifest, plan: this.#shared.plan(target.checkpointId, target, names.filter(isImmutable)) };
  }

  /** One after another, if a second cut comes before the first is made. */
  #whilePaused<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.pause ? this.pause.then(work) : work();
    const resume = (): void => {
      if (this.pause !== pause) return;
      this.pause = undefined;
      this.#database.isFrozen = false;
    };
    const pause = result.then(resume, resume);
    this.pause = pause;
    this.#database.isFrozen = true;
    return result;
  }
}

function isShared({ scope }: RocksDbFile): boolean {
  return scope === 'shared';
}
