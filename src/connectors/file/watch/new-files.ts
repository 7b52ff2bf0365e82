// Decides when a watched file that belongs to no split is ready to be read.
import { ChangedError } from '../../../storage/stores/object-store.js';
import type { NewFile } from '../cut-files.js';
import { unrotatedPath, type FileKey, type FileKeys } from './file-keys.js';
import { wholeFile } from '../file-splits.js';
import type { LeftOut } from '../left-out.js';
import { familyOf, isAboutOneFile, type Matcher } from './match-files.js';
import type { FileSystem, InputFile } from '../systems/file-system.js';

/** How long it may take until a log that has been copied is truncated or removed, or until its writer lets go of it. */
export const ROTATION_MS = 5_000;
/** A file that has been written to for this long is no copy in the making, and is worth a warning. */
const WRITING_MS_MAX = 60_000;
const FILES_AT_ONCE = 16;

interface Found {
  readonly added: NewFile[];
  /** The subtask's own files that have been waiting for long. */
  readonly leftOut: LeftOut[];
  /** The files that have no key, and so no subtask. */
  readonly unreadable: LeftOut[];
}

interface Waiting {
  readonly file: InputFile;
  readonly sinceMs: number;
  readonly mayBeCopy: boolean;
}

export class NewFiles {
  readonly #system: FileSystem;
  readonly #keys: FileKeys;
  readonly #intervalMs: number;
  readonly #follow: boolean;
  /** The files that the last listing found not ready, by their id or else their path. */
  #waiting = new Map<string, Waiting>();

  constructor(system: FileSystem, keys: FileKeys, options: { intervalMs: number; follow?: boolean }) {
    this.#system = system;
    this.#keys = keys;
    this.#intervalMs = options.intervalMs;
    this.#follow = options.follow ?? false;
  }

  async find(files: readonly InputFile[], matcher: Matcher, owns: (key: string) => boolean): Promise<Found> {
    const found: Found = { added: [], leftOut: [], unreadable: [] };
    const unclaimed = files.filter((file) => !matcher.isClaimed(file));
    const undecidedKeys = new Set([...matcher.undecided.keys()].map(({ position }) => position.key));
    const families = new Set<string>();
    for (const [{ position }, { file }] of unclaimed.length > 0 ? matcher.matches : []) {
      families.add(familyOf(position.key ?? '', file.path));
    }
    const waiting = new Map<string, Waiting>();

    const consider = async (file: InputFile): Promise<NewFile | undefined> => {
      const { path } = file;
      const fileKey = await this.#keyOf(file, found.unreadable);
      if (!fileKey || !owns(fileKey.key) || undecidedKeys.has(fileKey.key)) return undefined;

      const before = this.#waiting.get(idOf(file));
      const sinceMs = before?.sinceMs ?? Date.now();
      const isOverdue = Date.now() - sinceMs >= Math.max(WRITING_MS_MAX, 2 * this.#intervalMs);
      const mayBeCopy = path !== unrotatedPath(path) && families.has(familyOf(fileKey.key, path));
      const ready =
        mayBeCopy && isRecent(file) && !isOverdue
          ? undefined
          : await this.#ifReady(file, fileKey, before?.file);
      if (ready) return ready;
      waiting.set(idOf(file), { file, sinceMs, mayBeCopy });
      const reason = 'still being written, and is read once that ends. Set "follow" to read it as it grows.';
      if (isOverdue && !this.#follow) found.leftOut.push({ path, reason });
      return undefined;
    };
    for (let start = 0; start < unclaimed.length; start += FILES_AT_ONCE) {
      const some = await Promise.all(unclaimed.slice(start, start + FILES_AT_ONCE).map(consider));
      found.added.push(...some.filter((added) => added !== undefined));
    }
    found.leftOut.push(...this.#goneUnread(files));
    this.#waiting = waiting;
    return found;
  }

  #goneUnread(files: readonly InputFile[]): LeftOut[] {
    if (this.#waiting.size === 0) return [];
    const present = new Set(files.map(idOf));
    const reason =
      'a file that was removed or rotated away before its writer paused. Set "follow" to read logs as they grow.';
    return [...this.#waiting.values()]
      .filter(({ file, mayBeCopy }) => !mayBeCopy && !present.has(idOf(file)))
      .map(({ file }) => ({ path: file.path, reason }));
  }

  async #keyOf(file: InputFile, unreadable: LeftOut[]): Promise<FileKey | undefined> {
    try {
      return await this.#keys.ofListed(file);
    } catch (error) {
      if (!isAboutOneFile(error)) throw error;
      // A gzip file seems damaged for as long as it is being written.
      if (!(error instanceof ChangedError) && (await this.#system.isSettled(file, this.#intervalMs))) {
        unreadable.push({ path: file.path, reason: `not readable. ${error.message}`, error });
      }
      return undefined;
    }
  }

  async #ifReady(
    file: InputFile,
    { key, isFinal, gzip }: FileKey,
    before: InputFile | undefined,
  ): Promise<NewFile | undefined> {
    // A busy log is never left alone, and may be rotated away before it is.
    const isBusyLog = file.path.endsWith('.log') && before !== undefined && file.size > before.size;
    const isFollowed = (this.#follow || isBusyLog) && !gzip;
    const isReady = (isFollowed && isFinal) || (await this.#system.isSettled(file, this.#intervalMs));
    return isReady ? { file, split: wholeFile(file, { key, isComplete: !isFollowed }) } : undefined;
  }
}

function idOf({ fileId, path }: InputFile): string {
  return fileId ?? path;
}

/** Gzip gives its output the time of its input, which on a disk does not hide the change. */
function isRecent({ changedMs, modifiedMs }: InputFile): boolean {
  return Math.abs(Date.now() - (changedMs ?? modifiedMs)) < ROTATION_MS;
}
