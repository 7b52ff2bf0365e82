import { isHdfsPath } from '../../storage/stores/hdfs-path.js';
import { isS3Path } from '../../storage/stores/open.js';
import { InputError, messageOf } from '../../support/errors.js';
import { globIn, type Glob } from './glob.js';
import type { SkippedPath } from './skipped-paths.js';
import { showPath } from './systems/byte-names.js';
import type { Entry, FileSystem, Folder, InputFile } from './systems/file-system.js';

/** The number of files is limited, since every file's position is in each checkpoint. */
const FILES_MAX = 100_000;

const HIDDEN = 'hidden by a name that starts with . or _. Rename it, or give its own path, to read it.';

/** In a `Listing`, every byte under the path is in one of the files or in a skipped path. */
export interface Listing {
  /** The files are sorted by name. */
  readonly files: InputFile[];
  readonly skipped: SkippedPath[];
}

/**
 * `MayBeMissing` says what may be absent without an error: nothing, the files of an existing folder, or the
 * path itself.
 */
export type MayBeMissing = 'nothing' | 'files' | 'path';

/** Lists the file at a normalized path, or the visible files that lie beneath it or match it. */
export async function listFiles(
  system: FileSystem,
  path: string,
  mayBeMissing: MayBeMissing,
): Promise<Listing> {
  const found = await system.stat(path);
  if (found?.kind === 'unreadable') throw found.error ?? new InputError(`${path} is ${found.reason}`);
  if (found?.kind === 'folder') return new FolderWalker(system, path).from(found);
  if (isS3Path(path)) {
    const listing = await listInS3(system, path, found);
    // S3 has no empty folders, so an empty listing means a pattern, or most likely a typo in the path.
    if (listing.files.length > 0 || listing.skipped.length > 0) return listing;
  } else if (found) return { files: [found], skipped: [] };

  const glob = await globIn(path);
  if (glob) return listMatches(system, path, glob, mayBeMissing);
  if (mayBeMissing === 'path' || (mayBeMissing === 'files' && isS3Path(path)))
    return { files: [], skipped: [] };
  throw nothingAt(path);
}

/** Returns the files that are soft or hard links to an earlier file of the list. */
export function secondNamesIn(files: readonly InputFile[]): Set<InputFile> {
  const inodes = new Set<string>();
  const secondNames = new Set<InputFile>();
  for (const file of files) {
    if (file.inode === undefined) continue;
    if (inodes.has(file.inode)) secondNames.add(file);
    inodes.add(file.inode);
  }
  return secondNames;
}

/**
 * Keeps one name of each file. A watching source identifies a file by its inode, since the file may be
 * renamed.
 */
export function withoutSecondNames({ files, skipped }: Listing): Listing {
  const secondNames = secondNamesIn(files);
  const reason = 'a second name of a file, which is read once. Copy it to read it twice.';
  return {
    files: files.filter((file) => !secondNames.has(file)),
    skipped: [
      ...skipped,
      ...[...secondNames].map(({ path, changedMs }) => ({ path, reason, modifiedMs: changedMs })),
    ],
  };
}

/** In S3, one name can be both an object and a folder. Some tools mark a folder with an empty object of its name. */
async function listInS3(system: FileSystem, path: string, object: InputFile | undefined): Promise<Listing> {
  if (!object?.size) {
    const listing = await new FolderWalker(system, path).from({ path });
    return object && listing.files.length === 0 ? { ...listing, files: [object] } : listing;
  }
  for await (const _ of system.entries(path, '')) {
    const reason = `a folder with the same name as the object that is read. Give ${path}/* to read the folder.`;
    return { files: [object], skipped: [{ path: `${path}/`, reason }] };
  }
  return { files: [object], skipped: [] };
}

async function listMatches(
  system: FileSystem,
  path: string,
  glob: Glob,
  mayBeMissing: MayBeMissing,
): Promise<Listing> {
  const folder = isS3Path(path) ? { kind: 'folder', path: glob.folder } : await system.stat(glob.folder);
  if (folder && 'error' in folder && folder.error) throw folder.error;
  if (folder?.kind !== 'folder') throw nothingAt(glob.folder);
  const listing = await new FolderWalker(system, glob.folder, glob).from(folder);
  if (listing.files.length > 0 || mayBeMissing !== 'nothing') return listing;

  const [first] = listing.skipped;
  const cause = first ? `${showPath(first.path)} is ${first.reason}` : 'Check the pattern.';
  throw first?.error ?? new InputError(`No file matches ${path}. ${cause}`);
}

/** A `FolderWalker` lists everything beneath a folder, once. */
class FolderWalker {
  readonly #system: FileSystem;
  readonly #root: string;
  readonly #glob: Glob | undefined;
  readonly #listing: Listing = { files: [], skipped: [] };

  constructor(system: FileSystem, root: string, glob?: Glob) {
    this.#system = system;
    this.#root = root;
    this.#glob = glob;
  }

  async from(root: Pick<Folder, 'path' | 'inode'>): Promise<Listing> {
    await this.#enter(root, [], this.#glob?.prefix ?? '');
    return this.#listing;
  }

  async #enter(
    folder: Pick<Folder, 'path' | 'inode'>,
    above: readonly unknown[],
    prefix = '',
  ): Promise<void> {
    const entries: Entry[] = [];
    let fileCount = this.#listing.files.length;
    for await (const entry of this.#system.entries(folder.path, prefix)) {
      if (!this.#isWanted(entry)) continue;
      if (entry.kind === 'file' && !this.#isHidden(entry) && ++fileCount > FILES_MAX) throw this.#tooMany();
      entries.push(entry);
    }
    const ancestors = [...above, folder.inode];
    for (const entry of inNameOrder(entries)) {
      if (entry.kind === 'unreadable') this.#skip(entry);
      else if (this.#isHidden(entry)) await this.#hide(entry);
      else if (entry.kind === 'file') this.#add(entry);
      else await this.#descend(entry, ancestors);
    }
  }

  async #descend(folder: Folder, ancestors: readonly unknown[]): Promise<void> {
    const { path, inode } = folder;
    if (inode !== undefined && ancestors.includes(inode)) {
      return this.#skip({ path, reason: 'a link to a folder above it, which is read once.' });
    }
    try {
      await this.#enter(folder, ancestors);
    } catch (error) {
      if (!(error instanceof InputError) || error instanceof TooManyFilesError) throw error;
      this.#skip({ path, reason: `not readable. ${messageOf(error)}`, error });
    }
  }

  #add(file: InputFile): void {
    if (this.#listing.files.push(file) > FILES_MAX) throw this.#tooMany();
  }

  async #hide(entry: InputFile | Folder): Promise<void> {
    const { path, modifiedMs } = entry;
    const isEmpty = entry.kind === 'folder' ? await this.#isEmpty(entry) : entry.size === 0;
    if (!isEmpty) this.#skip({ path, reason: HIDDEN, modifiedMs });
  }

  /** A folder that cannot be listed may hold data. */
  async #isEmpty({ path }: Folder): Promise<boolean> {
    try {
      for await (const _ of this.#system.entries(path, '')) return false;
      return true;
    } catch {
      return false;
    }
  }

  #skip(skipped: SkippedPath): void {
    // A hidden entry that cannot be accessed, such as an editor's lock, does not fail the job.
    const isIgnorable = skipped.error !== undefined && this.#isHidden(skipped);
    this.#listing.skipped.push(isIgnorable ? { path: skipped.path, reason: HIDDEN } : skipped);
  }

  /** A pattern is tried on folders too, so that `*.csv` does not search all that lies beneath its folder. */
  #isWanted({ kind, path }: Entry): boolean {
    const glob = this.#glob;
    if (!glob) return true;
    return kind === 'folder' ? glob.mayLeadToMatch(this.#namesOf(path)[0] ?? '') : glob.matches(path);
  }

  /**
   * The rule is that of Hadoop and Flink, whose markers are named like `_SUCCESS`. `hdfs dfs -put` writes to
   * `._COPYING_` first.
   */
  #isHidden({ path }: { readonly path: string }): boolean {
    const isBeingCopied = path.endsWith('._COPYING_') && isHdfsPath(path);
    return isBeingCopied || this.#namesOf(path).some((name) => name.startsWith('.') || name.startsWith('_'));
  }

  #namesOf(path: string): string[] {
    return path.slice(this.#root === '/' ? 1 : this.#root.length + 1).split('/');
  }

  #tooMany(): InputError {
    return new TooManyFilesError(
      `${this.#root} holds over ${FILES_MAX} files, the limit. Merge them, or read a subfolder.`,
    );
  }
}

class TooManyFilesError extends InputError {}

/** Sorts by UTF-8 bytes, as S3 lists keys. A folder sorts where its files do. */
function inNameOrder(entries: readonly Entry[]): Entry[] {
  return entries
    .map((entry) => ({ entry, bytes: Buffer.from(entry.kind === 'folder' ? `${entry.path}/` : entry.path) }))
    .sort((a, b) => Buffer.compare(a.bytes, b.bytes))
    .map(({ entry }) => entry);
}

function nothingAt(path: string): InputError {
  return new InputError(`There is no file or folder at ${path}. Check the path.`);
}
