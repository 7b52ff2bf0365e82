// The file system calls that the disk store is made of. Any of them may race with another process
// that deletes files and prunes folders.
import type { Stats } from 'node:fs';
import { mkdir, open, readdir, realpath, rmdir, stat, type FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf } from '../../support/errors.js';
import { compareKeys } from './key-order.js';
import type { ObjectInfo } from './object-store.js';

const CREATE_TRIES_MAX = 100;
const STATS_AT_ONCE = 64;

/** Returns undefined if the file or folder does not exist. */
export async function unlessAbsent<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** Creates a new file and the folders above it. Once the file exists, they cannot be pruned. */
export async function createFile(path: string): Promise<FileHandle> {
  for (let tries = 1; tries < CREATE_TRIES_MAX; tries++) {
    const file = await unlessAbsent(open(path, 'wx'));
    if (file) return file;
    await createFolder(dirname(path));
  }
  return open(path, 'wx');
}

/**
 * Creates a folder and its parents. A `recursive` mkdir would not make them durable, and never returns in
 * places like /proc.
 */
async function createFolder(folder: string): Promise<void> {
  const parent = dirname(folder);
  if (!(await unlessAbsent(stat(parent)))) await createFolder(parent);
  try {
    await mkdir(folder);
  } catch (error) {
    // Either another writer was first, or the parent was pruned and the caller will retry.
    if (codeOf(error) !== 'EEXIST' && codeOf(error) !== 'ENOENT') throw error;
  }
  await syncFolder(parent);
}

/** Makes the names in a folder durable. */
export async function syncFolder(folder: string): Promise<void> {
  let handle: FileHandle | undefined;
  try {
    handle = await open(folder, 'r');
    await handle.sync();
  } catch (error) {
    // Either the folder has been pruned since, or this file system cannot sync a folder.
    if (!['ENOENT', 'EINVAL', 'ENOTSUP', 'EPERM'].includes(codeOf(error) ?? '')) throw error;
  } finally {
    await handle?.close();
  }
}

/** Removes `folder` and those above it for as long as they are empty, but never `root`. */
export async function pruneFolders(folder: string, root: string): Promise<void> {
  for (let current = folder; current.length > root.length; current = dirname(current)) {
    try {
      await rmdir(current);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') return;
    }
  }
}

/**
 * Yields the files beneath `folder` in key order, following links. `folder` is '' or ends in a slash.
 * `wanted` filters the entries directly in it.
 */
export async function* walk(
  root: string,
  folder: string,
  wanted: (name: string) => boolean,
  ancestors: readonly string[] = [],
): AsyncIterable<ObjectInfo> {
  const realFolder = await unlessAbsent(realpath(join(root, folder)));
  // A link may lead back to a folder above it.
  if (realFolder === undefined || ancestors.includes(realFolder)) return;

  const names = (await unlessAbsent(readdir(realFolder))) ?? [];
  const keys = names.filter(wanted).map((name) => folder + name);
  for (const { key, stats } of await statInKeyOrder(root, keys)) {
    if (stats.isFile()) yield { key, size: stats.size };
    else if (stats.isDirectory()) yield* walk(root, key, () => true, [...ancestors, realFolder]);
  }
}

interface Entry {
  /** A folder's key ends in a slash, so that it sorts where its files do. */
  readonly key: string;
  readonly stats: Stats;
}

async function statInKeyOrder(root: string, keys: readonly string[]): Promise<Entry[]> {
  const entries: Entry[] = [];
  const add = async (key: string): Promise<void> => {
    const stats = await unlessAbsent(stat(join(root, key)));
    if (stats) entries.push({ key: stats.isDirectory() ? `${key}/` : key, stats });
  };
  for (let start = 0; start < keys.length; start += STATS_AT_ONCE) {
    await Promise.all(keys.slice(start, start + STATS_AT_ONCE).map(add));
  }
  return entries.sort((a, b) => compareKeys(a.key, b.key));
}
