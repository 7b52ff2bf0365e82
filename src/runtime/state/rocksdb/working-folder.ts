// A working folder holds a database's files on local disk. Its owner locks a file beside the folder, and the
// system releases that lock when the process ends. A later process can therefore tell which folders were
// abandoned.
import { randomUUID } from 'node:crypto';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { InputError, messageOf } from '../../../support/errors.js';
import { loadLibrary, type Library } from './library.js';
import { isWorkingFolder } from './options.js';

const LOCK_SUFFIX = '.lock';

export interface WorkingFolder {
  readonly path: string;
  remove(): Promise<void>;
}

export async function createWorkingFolder(prefix: string): Promise<WorkingFolder> {
  const library = await loadLibrary();
  const path = prefix + randomUUID();
  try {
    const lock = library.tryFileLock(path + LOCK_SUFFIX);
    await mkdir(path, { mode: 0o700 });
    await removeAbandoned(dirname(path), library);
    return { path, remove: () => removeLocked(path, lock, library) };
  } catch (cause) {
    throw new InputError(
      `RocksDB cannot write to ${dirname(path)}: ${messageOf(cause)}. Set stateBackend.localPath to a writable folder.`,
      { cause },
    );
  }
}

/** Removes the folders of a thread that was terminated, whose locks the process still holds. */
export async function removeWorkingFolders(prefix: string): Promise<void> {
  const parent = dirname(prefix);
  for (const name of await readdir(parent).catch(() => [])) {
    if (name.startsWith(basename(prefix))) await rm(join(parent, name), { recursive: true, force: true });
  }
}

async function removeAbandoned(parent: string, library: Library): Promise<void> {
  const folders = (await readdir(parent)).filter(
    (name) => isWorkingFolder(name) && !name.endsWith(LOCK_SUFFIX),
  );
  for (const path of folders.map((name) => join(parent, name))) {
    try {
      const lock = library.tryFileLock(path + LOCK_SUFFIX);
      if (lock !== 0) await removeLocked(path, lock, library);
    } catch {
      // The folder belongs to another user.
    }
  }
}

async function removeLocked(path: string, lock: number, library: Library): Promise<void> {
  try {
    await rm(path, { recursive: true, force: true });
    await rm(path + LOCK_SUFFIX, { force: true });
  } finally {
    library.fileLockRelease(lock);
  }
}
