// Finds the file of each split in a listing, under whatever name it has. Equal content alone is never a
// match, since distinct files may have it: the file must also have the same inode or the same name, or be a
// rotated copy.
import { basename, dirname } from 'node:path/posix';
import { ChangedError } from '../../../storage/stores/object-store.js';
import { InputError } from '../../../support/errors.js';
import type { CheckDepth } from '../checksum.js';
import { withListedFile } from '../file-bytes.js';
import { unrotatedPath, type FileKeys } from './file-keys.js';
import { continuesIn, pathOf, readsToEnd, type FileSplit } from '../file-splits.js';
import { isUnchanged, type FileSystem, type InputFile } from '../systems/file-system.js';

/** After this time, a listing reads only the end of each large file that it has to compare. */
const FULL_CHECKS_MS_MAX = 30_000;
/** At most this many files of one key are tried as the copy of a truncated file, whatever their names. */
const COPY_TRIES_MAX = 32;

export interface Match {
  readonly file: InputFile;
  /** A short copy was taken before the last lines that the job has read were written. */
  readonly by: 'identity' | 'name' | 'copy' | 'short-copy';
}

export interface MatchInput {
  readonly system: FileSystem;
  readonly keys: FileKeys;
  readonly files: readonly InputFile[];
  /**
   * `missing` holds the splits whose file the previous listing lacked. A file that has their name is a
   * different one.
   */
  readonly missing: ReadonlySet<string>;
}

export class Matcher {
  readonly matches = new Map<FileSplit, Match>();
  /**
   * `undecided` holds the splits whose file changed or was unreadable during the comparison. The next listing
   * decides.
   */
  readonly undecided = new Map<FileSplit, Error>();
  readonly #input: MatchInput;
  readonly #deadline = Date.now() + FULL_CHECKS_MS_MAX;
  readonly #byPath = new Map<string, InputFile>();
  readonly #byFileId = new Map<string | undefined, InputFile>();
  readonly #claimed = new Set<InputFile>();
  readonly #siblingsByLog = new Map<string, InputFile[]>();

  constructor(input: MatchInput) {
    this.#input = input;
    for (const file of input.files) this.#index(file);
  }

  /** Returns the files outside the listing whose name is a rotated form of this path. */
  siblingsOf(path: string): readonly InputFile[] {
    return this.#siblingsByLog.get(path) ?? [];
  }

  isClaimed(file: InputFile): boolean {
    return this.#claimed.has(file);
  }

  fileAt(path: string): InputFile | undefined {
    return this.#byPath.get(path);
  }

  async match(splits: readonly FileSplit[]): Promise<void> {
    const { missing } = this.#input;
    const present = splits.filter(({ id }) => !missing.has(id));
    let open = [...present, ...splits.filter(({ id }) => missing.has(id))];
    open = await this.#tryEach(open, (split) => this.#byIdentity(split));
    if (open.length === 0) return;

    const siblings = await this.#findSiblings(open);
    open = await this.#tryEach(open, (split) => this.#byIdentity(split, siblings));
    open = await this.#tryEach(open, (split) => this.#byName(split));
    if (open.length === 0) return;

    const unclaimed = await this.#unclaimedByKey();
    open = await this.#tryEach(open, (split) => this.#byCopy(split, unclaimed));
    await this.#tryEach(open, (split) => this.#byShortCopy(split, unclaimed));
  }

  /** Returns the splits that are still unmatched. */
  async #tryEach(
    splits: readonly FileSplit[],
    find: (split: FileSplit) => Promise<Match | undefined>,
  ): Promise<FileSplit[]> {
    for (const split of splits) {
      try {
        const match = await find(split);
        if (!match) continue;
        this.matches.set(split, match);
        if (readsToEnd(split)) this.#claimed.add(match.file);
      } catch (error) {
        if (!isAboutOneFile(error)) throw error;
        this.undecided.set(split, error);
      }
    }
    return splits.filter((split) => !this.matches.has(split) && !this.undecided.has(split));
  }

  async #byIdentity(split: FileSplit, among?: ReadonlySet<InputFile>): Promise<Match | undefined> {
    const file = this.#original(split);
    if (!file || (among && !among.has(file))) return undefined;
    const isSame = isUnchanged(split.position, file)
      ? this.#isFree(split, file)
      : await this.#fits(split, file);
    return isSame ? { file, by: 'identity' } : undefined;
  }

  /** An editor, rsync or a move to another volume gives a file another inode. */
  async #byName(split: FileSplit): Promise<Match | undefined> {
    const file = this.#byPath.get(pathOf(split));
    if (!file || file === this.#original(split) || this.#input.missing.has(split.id)) return undefined;
    return (await this.#fits(split, file)) ? { file, by: 'name' } : undefined;
  }

  async #byCopy(split: FileSplit, unclaimed: Unclaimed): Promise<Match | undefined> {
    const { key = '', gzip } = split.position;
    const path = pathOf(split);
    const isTruncated = this.#original(split) !== undefined;
    const others = (unclaimed.get(key) ?? []).slice(0, COPY_TRIES_MAX);
    const isCompressed = (file: InputFile): boolean =>
      !gzip && file.path.endsWith('.gz') && isRelated(file, path);
    const rotated = unclaimed.get(familyOf(key, path)) ?? [];
    for (const file of new Set([
      ...rotated,
      ...others.filter((other) => isTruncated || isCompressed(other)),
    ])) {
      if (file.path === path || (!isTruncated && isNextInSeries(split, file))) continue;
      if (await this.#fits(split, file)) return { file, by: 'copy' };
    }
    return undefined;
  }

  /** Lines that are written between logrotate's copy and its truncation are in no file, but may have been read. */
  async #byShortCopy(split: FileSplit, unclaimed: Unclaimed): Promise<Match | undefined> {
    const { key = '', checksum, fileId } = split.position;
    const path = pathOf(split);
    if (fileId === undefined || !checksum || !this.#original(split) || !readsToEnd(split)) return undefined;
    const isShortCopy = (file: InputFile): boolean =>
      file.path !== path &&
      !file.path.endsWith('.gz') &&
      file.size < checksum.bytes &&
      !this.#claimed.has(file);
    const file = unclaimed.get(familyOf(key, path))?.find(isShortCopy);
    return file && { file, by: 'short-copy' };
  }

  /** Returns the file that has the split's inode or, in S3, its name. */
  #original(split: FileSplit): InputFile | undefined {
    const { fileId } = split.position;
    const named = this.#byPath.get(pathOf(split));
    return named?.fileId === fileId ? named : fileId === undefined ? undefined : this.#byFileId.get(fileId);
  }

  #isFree(split: FileSplit, file: InputFile): boolean {
    return !readsToEnd(split) || !this.#claimed.has(file);
  }

  async #fits(split: FileSplit, file: InputFile): Promise<boolean> {
    const { system, keys } = this.#input;
    const { position } = split;
    if (!this.#isFree(split, file) || (await keys.ofListed(file))?.key !== position.key) return false;
    const isInTime = split.done === true && Date.now() < this.#deadline;
    const depth = isInTime ? depthFor(split, file) : 'quick';
    return withListedFile(system, file, (text) => continuesIn(text, position, depth));
  }

  /** A pattern such as `*.log` does not match `app.log.1`, which may have lines that are not yet read. */
  async #findSiblings(splits: readonly FileSplit[]): Promise<Set<InputFile>> {
    const siblings = new Set<InputFile>();
    const fileIds = new Set(splits.map(({ position }) => position.fileId));
    fileIds.delete(undefined);
    const stems = new Set(splits.map((split) => stemOf(pathOf(split))));
    const searches = new Map<string, readonly [folder: string, prefix: string]>();
    for (const split of splits) {
      const path = pathOf(split);
      const { fileId, reached, path: moved } = split.position;
      // In S3, a search for each object that was read and then deleted would cost a request each.
      if (fileId === undefined && reached === 'end' && !moved && !this.#byPath.has(path)) continue;
      const prefix = fileId === undefined ? basename(unrotatedPath(path)) : '';
      // A log that is reached through a link, as those of containers are, is rotated beside the link's target.
      const target = this.#byPath.has(path) ? await this.#input.system.realPathOf?.(path) : undefined;
      for (const folder of [dirname(path), dirname(target ?? path)])
        searches.set(`${folder}/${prefix}`, [folder, prefix]);
    }
    for (const [folder, prefix] of searches.values()) {
      try {
        for await (const entry of this.#input.system.entries(folder, prefix)) {
          if (entry.kind !== 'file' || this.#byPath.has(entry.path) || this.#byFileId.has(entry.fileId))
            continue;
          if (!fileIds.has(entry.fileId) && !stems.has(stemOf(entry.path))) continue;
          siblings.add(entry);
          addTo(this.#siblingsByLog, unrotatedPath(entry.path), entry);
          this.#index(entry);
        }
      } catch (error) {
        // A job may be allowed to read a file, but not to list its folder.
        if (!(error instanceof InputError)) throw error;
      }
    }
    return siblings;
  }

  async #unclaimedByKey(): Promise<Unclaimed> {
    const unclaimed = new Map<string, InputFile[]>();
    for (const file of this.#byPath.values()) {
      if (this.#claimed.has(file)) continue;
      const found = await this.#input.keys.ofListed(file).catch((error: unknown) => {
        if (!isAboutOneFile(error)) throw error;
      });
      if (!found) continue;
      addTo(unclaimed, found.key, file);
      addTo(unclaimed, familyOf(found.key, file.path), file);
    }
    return unclaimed;
  }

  #index(file: InputFile): void {
    this.#byPath.set(file.path, file);
    if (file.fileId !== undefined) this.#byFileId.set(file.fileId, file);
  }
}

/** `Unclaimed` indexes files both by their key and by their family. */
type Unclaimed = ReadonlyMap<string, readonly InputFile[]>;

/** Returns the family of a file, which is what a log has in common with its rotated copies. */
export function familyOf(key: string, path: string): string {
  return `${key} ${unrotatedPath(path)}`;
}

/** A log that grows or is renamed gets a quick check, so that it is not read from its start each time. */
export function depthFor({ position }: FileSplit, file: InputFile): CheckDepth {
  const isSameFile = file.fileId !== undefined && file.fileId === position.fileId;
  return isSameFile && (file.size > position.size || file.version === position.version) ? 'quick' : 'full';
}

export function isAboutOneFile(error: unknown): error is Error {
  return error instanceof ChangedError || error instanceof InputError;
}

function addTo(groups: Map<string, InputFile[]>, group: string, file: InputFile): void {
  const files = groups.get(group);
  if (files) files.push(file);
  else groups.set(group, [file]);
}

/**
 * A file such as `part-2.gz` or `export.csv.20260102` that was written after its predecessor was last seen is
 * new input, even if it starts alike. Rotation also gives a file another number, but keeps its time or
 * compresses it. In S3, rotation does neither.
 */
function isNextInSeries(split: FileSplit, file: InputFile): boolean {
  const { fileId, gzip, changedMs = Infinity } = split.position;
  const path = pathOf(split);
  const isCompressed = !gzip && file.path.endsWith('.gz') && unrotatedPath(file.path) === unrotatedPath(path);
  if (fileId === undefined || isCompressed || file.modifiedMs <= changedMs) return false;
  const numbers = numbersIn(file.path);
  return numbersIn(path).some((number, index) => number !== numbers[index]);
}

function numbersIn(path: string): string[] {
  return basename(path).match(/\d+/g) ?? [];
}

function isRelated(file: InputFile, path: string): boolean {
  return stemOf(file.path) === stemOf(path);
}

/** Returns `app` for `app.log`, `app.1.log` and `app-2026-01-31.log.gz`. */
function stemOf(path: string): string {
  return basename(path).replace(/([_-]\d[\d_T-]*)?(\..*)?$/s, '');
}
