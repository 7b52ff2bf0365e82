import { constants, statSync, type Stats } from 'node:fs';
import { lstat, open, readdir, realpath, stat, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ChangedError, type ByteRange } from '../../../storage/stores/object-store.js';
import { codeOf, InputError, messageOf } from '../../../support/errors.js';
import { nameFromBytes, pathToBytes, showPath } from './byte-names.js';
import type { Entry, FileSystem, InputFile, OpenFile } from './file-system.js';

const CHUNK_BYTES = 256 * 1024;
/** Once a range has given this much, it is read ahead in blocks of this size, which saves most of the waits. */
const BLOCK_BYTES = 4 * CHUNK_BYTES;
const STATS_AT_ONCE = 64;
const ABSENT = ['ENOENT', 'ENOTDIR'];
const PERMANENT_ERRORS = ['EACCES', 'EPERM', 'ELOOP', 'ENAMETOOLONG'];

export const disk: FileSystem = {
  stat: entryAt,
  async *entries(folder, prefix) {
    const listing = readdir(pathToBytes(folder), { encoding: 'buffer' });
    const names = (await unlessAbsent(listing, folder)) ?? [];
    const wanted = names.map(nameFromBytes).filter((name) => name.startsWith(prefix));
    for (let start = 0; start < wanted.length; start += STATS_AT_ONCE) {
      const some = wanted.slice(start, start + STATS_AT_ONCE).map((name) => entryAt(join(folder, name)));
      for (const entry of await Promise.all(some)) if (entry) yield entry;
    }
  },
  async open(path) {
    // Without the flag, opening a pipe that has taken the file's place would wait for a writer.
    const handle = await unlessAbsent(
      open(pathToBytes(path), constants.O_RDONLY | constants.O_NONBLOCK),
      path,
    );
    if (!handle) return undefined;
    let file: OpenFile | undefined;
    try {
      const stats = await handle.stat();
      if (stats.isFile()) file = new DiskFile(handle, path, stats);
    } finally {
      if (!file) await handle.close();
    }
    return file;
  },
  async realPathOf(path) {
    const bytes = await realpath(pathToBytes(path), { encoding: 'buffer' }).catch(() => undefined);
    return bytes
      ?.toString('latin1')
      .split('/')
      .map((name) => nameFromBytes(Buffer.from(name, 'latin1')))
      .join('/');
  },
  // The difference is absolute, so that a file dated in the future does not wait for ever.
  isSettled: async ({ modifiedMs }, quietMs) => Math.abs(Date.now() - modifiedMs) >= quietMs,
};

/**
 * A `DiskFile` reads through one descriptor, so a file that is renamed or deleted meanwhile is still read to
 * its end.
 */
class DiskFile implements OpenFile {
  readonly info: InputFile;
  readonly #handle: FileHandle;
  #stats: Stats;
  #lastChunk = { offset: 0, bytes: Buffer.alloc(0) as Buffer };

  constructor(handle: FileHandle, path: string, stats: Stats) {
    this.info = fileOf(path, stats);
    this.#handle = handle;
    this.#stats = stats;
  }

  async *read({ start, end = Infinity }: ByteRange): AsyncIterable<Uint8Array> {
    // Files in /proc, and some that FUSE serves, have content but no size.
    const limit = Math.min(end, this.info.size || Infinity);
    let ahead: Promise<Buffer> | undefined;
    for (let offset = start; offset < limit;) {
      const bytes = await (ahead ?? this.#bytesAt(offset, Math.min(CHUNK_BYTES, limit - offset)));
      await this.#checkOnlyAppended();
      if (bytes.length === 0) return;
      this.#lastChunk = { offset, bytes };
      offset += bytes.length;
      if (offset - start >= BLOCK_BYTES && offset < limit) {
        ahead = this.#bytesAt(offset, Math.min(BLOCK_BYTES, limit - offset));
        // An error is thrown when the block is needed, which may be never.
        ahead.catch(() => undefined);
      }
      for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
    }
  }

  async hasChanged(): Promise<boolean> {
    return fileOf(this.info.path, await this.#handle.stat()).version !== this.info.version;
  }

  close(): Promise<void> {
    return this.#handle.close();
  }

  async #checkOnlyAppended(): Promise<void> {
    const [before, now] = [this.#stats, await this.#handle.stat()];
    if (now.size === before.size && now.ctimeMs === before.ctimeMs) return;
    this.#stats = now;
    // An append sets the time before the size, so a new time alone does not prove a rewrite of a growing file.
    const isRewritten =
      now.size < before.size || (now.size === this.info.size && now.mtimeMs !== before.mtimeMs);
    const { offset, bytes } = this.#lastChunk;
    if (isRewritten || !bytes.equals(await this.#bytesAt(offset, bytes.length))) {
      throw new ChangedError(showPath(this.info.path));
    }
  }

  async #bytesAt(offset: number, count: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafe(count);
    const { bytesRead } = await this.#handle.read(bytes, 0, count, offset).catch((error: unknown) => {
      throw explain(error, this.info.path);
    });
    return bytes.subarray(0, bytesRead);
  }
}

async function entryAt(path: string): Promise<Entry | undefined> {
  let stats: Stats;
  try {
    stats = await stat(pathToBytes(path));
  } catch (error) {
    return unreadableAt(path, error);
  }
  if (stats.isFile()) return fileOf(path, stats);
  if (stats.isDirectory()) return { kind: 'folder', path, modifiedMs: stats.mtimeMs, inode: inodeOf(stats) };
  const reason = 'a pipe or device, which cannot be read again. Save its data to a file.';
  return { kind: 'unreadable', path, reason: stats.isSocket() ? 'a socket, which holds no data.' : reason };
}

async function unreadableAt(path: string, cause: unknown): Promise<Entry | undefined> {
  const kind = 'unreadable';
  if (codeOf(cause) === 'ELOOP') return { kind, path, reason: 'a link in a loop. Repair or remove it.' };
  if (!ABSENT.includes(codeOf(cause) ?? '')) {
    const error = explain(cause, path);
    return { kind, path, reason: `not readable. ${error.message}`, error };
  }
  const isLink = (await lstat(pathToBytes(path)).catch(() => undefined))?.isSymbolicLink();
  return isLink ? { kind, path, reason: 'a link that leads nowhere. Repair or remove it.' } : undefined;
}

function fileOf(path: string, stats: Stats): InputFile {
  const { size, ino, mtimeMs, ctimeMs, birthtimeMs } = stats;
  // The inode of a deleted file is reused, so the birth time is added. The device is omitted, since it
  // changes with each mount.
  const fileId = hasBirthTimes() ? `${ino}-${birthtimeMs}` : String(ino);
  const stamp = { size, version: `${size}-${mtimeMs}`, fileId, changedMs: ctimeMs };
  return { kind: 'file', path, ...stamp, modifiedMs: mtimeMs, inode: inodeOf(stats) };
}

/** Some file systems give every file the number 0, and others numbers too large to compare. */
function inodeOf({ dev, ino }: Stats): string | undefined {
  return ino > 0 && Number.isSafeInteger(ino) ? `${dev}-${ino}` : undefined;
}

let birthTimesWork: boolean | undefined;

/** Where the kernel does not offer `statx`, Node gives each file's `ctime` as the time of its birth. */
function hasBirthTimes(): boolean {
  return (birthTimesWork ??= ['/', '/dev', tmpdir(), process.execPath].some((path) => {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats !== undefined && stats.birthtimeMs !== stats.ctimeMs;
  }));
}

async function unlessAbsent<T>(call: Promise<T>, path: string): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (ABSENT.includes(codeOf(error) ?? '')) return undefined;
    throw explain(error, path);
  }
}

function explain(cause: unknown, path: string): Error {
  // Node's message ends in the call and the path.
  const problem = `Cannot read ${showPath(path)}: ${messageOf(cause).replace(/, \w+( '.*)?$/s, '')}.`;
  return PERMANENT_ERRORS.includes(codeOf(cause) ?? '')
    ? new InputError(`${problem} Check the path and its permissions.`)
    : new Error(problem, { cause });
}
