// Decides when a watched file that belongs to no split is ready to be read.
import { ChangedError } from '../../../storage/stores/object-store.js';
import type { NewFile } from '../divide-files.js';
import { unrotatedPath, type FileKey, type FileKeys } from './file-keys.js';
import { wholeFile } from '../file-splits.js';
import type { SkippedPath } from '../skipped-paths.js';
import { familyOf, isAboutOneFile, type Matcher } from './match-files.js';
import type { FileSystem, InputFile } from '../systems/file-system.js';

/**
 * A rotation may take this long to truncate or remove the log that it has copied, or for the writer to close
 * the log.
 */
export const ROTATION_MS = 5_000;
/** A file that has been written to for this long is not a copy in progress, and is worth a warning. */
const WRITING_MS_MAX = 60_000;
const FILES_AT_ONCE = 16;

interface Found {
  readonly added: NewFile[];
  /** `skipped` holds the subtask's own files that have been waiting for a long time. */
  readonly skipped: SkippedPath[];
  /** `unreadable` holds the files that have no key, and so no subtask. */
  readonly unreadable: SkippedPath[];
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
  /** These are the files that were not ready at the last listing, by their id or else their path. */
  #waiting = new Map<string, Waiting>();

  constructor(system: FileSystem, keys: FileKeys, options: { intervalMs: number; follow?: boolean }) {
    this.#system = system;
    this.#keys = keys;
    this.#intervalMs = options.intervalMs;
    this.#follow = options.follow ?? false;
  }

  async find(files: readonly InputFile[], matcher: Matcher, owns: (key: string) => boolean): Promise<Found> {
    const found: Found = { added: [], skipped: [], unreadable: [] };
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
      if (isOverdue && !this.#follow) found.skipped.push({ path, reason });
      return undefined;
    };
    for (let start = 0; start < unclaimed.length; start += FILES_AT_ONCE) {
      const some = await Promise.all(unclaimed.slice(start, start + FILES_AT_ONCE).map(consider));
      found.added.push(...some.filter((added) => added !== undefined));
    }
    found.skipped.push(...this.#goneUnread(files));
    this.#waiting = waiting;
    return found;
  }

  #goneUnread(files: readonly InputFile[]): SkippedPath[] {
    if (this.#waiting.size === 0) return [];
    const present = new Set(files.map(idOf));
    const reason =
      'a file that was removed or rotated away before its writer paused. Set "follow" to read logs as they grow.';
    return [...this.#waiting.values()]
      .filter(({ file, mayBeCopy }) => !mayBeCopy && !present.has(idOf(file)))
      .map(({ file }) => ({ path: file.path, reason }));
  }

  async #keyOf(file: InputFile, unreadable: SkippedPath[]): Promise<FileKey | undefined> {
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
    // A busy log never pauses, and may be rotated away before it does.
    const isBusyLog = file.path.endsWith('.log') && before !== undefined && file.size > before.size;
    const isFollowed = (this.#follow || isBusyLog) && !gzip;
    const isReady = (isFollowed && isFinal) || (await this.#system.isSettled(file, this.#intervalMs));
    return isReady ? { file, split: wholeFile(file, { key, isComplete: !isFollowed }) } : undefined;
  }
}

function idOf({ fileId, path }: InputFile): string {
  return fileId ?? path;
}

/** The `ctime` is preferred, since gzip gives its output the modification time of its input. */
function isRecent({ changedMs, modifiedMs }: InputFile): boolean {
  return Math.abs(Date.now() - (changedMs ?? modifiedMs)) < ROTATION_MS;
}
