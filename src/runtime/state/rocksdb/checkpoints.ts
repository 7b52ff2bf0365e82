import { readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { rocksDbFile } from '../../../storage/layout.js';
import type { KeyedRocksDb, RocksDbFile } from '../../../storage/snapshot/model.js';
import { invariant } from '../../../support/errors.js';
import type { KeyedTarget } from '../backend.js';
import type { Database } from './database.js';
import type { SharedFiles, UploadPlan } from './shared-files.js';
import { isImmutable, isManifest, uploadFiles } from './transfer.js';

/** The manifest records every flush, and each checkpoint uploads all of it, so its history is limited. */
const MANIFEST_HISTORY_BYTES_MAX = 1024 * 1024;
const MANIFEST_BYTES_PER_FILE = 2 * 1024;

interface LocalCheckpoint {
  readonly plan: UploadPlan;
  readonly manifest: string;
}

/** `Checkpoints` creates the incremental checkpoints of one database. */
export class Checkpoints {
  /**
   * `pause` is set from the start of a snapshot until its files are linked, which the library does on another
   * thread.
   */
  pause: Promise<void> | undefined;
  readonly #database: Database;
  readonly #folder: string;
  readonly #shared: SharedFiles;

  constructor(database: Database, folder: string, shared: SharedFiles) {
    this.#database = database;
    this.#folder = folder;
    this.#shared = shared;
  }

  /** Checkpoints what the database holds at the time of the call, and uploads the new files. */
  async take(target: KeyedTarget): Promise<Pick<KeyedRocksDb, 'files' | 'reserved'>> {
    const { checkpointId } = target;
    const path = join(this.#folder, `chk-${checkpointId}`);
    try {
      const { plan, manifest } = await this.#whilePaused(() => this.#createLocal(path, target));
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

  /** Records a checkpoint that names no file, after which retention may delete any of the shared files. */
  async takeEmpty(): Promise<void> {
    if (this.pause) await this.#whilePaused(async () => this.#shared.startFrom([]));
    else this.#shared.startFrom([]);
  }

  async #createLocal(path: string, target: KeyedTarget): Promise<LocalCheckpoint> {
    await this.#database.checkpoint(path);
    const names = await readdir(path);
    const manifest = names.find(isManifest);
    invariant(manifest, 'a RocksDB checkpoint has no manifest');

    const { size } = await stat(join(path, manifest));
    if (size > MANIFEST_HISTORY_BYTES_MAX + names.length * MANIFEST_BYTES_PER_FILE) this.#database.reopen();
    return { manifest, plan: this.#shared.plan(target.checkpointId, target, names.filter(isImmutable)) };
  }

  /**
   * Runs the work while writes are forbidden. Work that arrives during a pause waits for that pause to end.
   */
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
