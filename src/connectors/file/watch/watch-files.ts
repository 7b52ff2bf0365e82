// The split enumerator of a watched path. It compares each listing with the splits that one subtask holds, or
// that the JobManager restores. Renaming, rotating or compressing a file must not cause it to be read twice,
// and input that is lost or skipped must cause a warning.
import type { AssignedSplits } from '../../../api/source.js';
import { ChangedError } from '../../../storage/stores/object-store.js';
import type { NewFile } from '../divide-files.js';
import { FileKeys } from './file-keys.js';
import { firstPathOf, pathOf, readsToEnd, type FilePosition, type FileSplit } from '../file-splits.js';
import type { SkippedPath } from '../skipped-paths.js';
import { listFiles, withoutSecondNames, type Listing } from '../list-files.js';
import { Matcher, type Match } from './match-files.js';
import { NewFiles, ROTATION_MS } from './new-files.js';
import type { SourceSettings } from '../source-options.js';
import { isUnchanged, stampOf, type FileSystem, type InputFile } from '../systems/file-system.js';
import { withKeys } from './watch-restore.js';
import { WatchWarnings } from './watch-warnings.js';

/** A file that has grown before must stay unchanged for this long before its last line counts as complete. */
const LAST_LINE_MS = 30_000;

export interface WatchSettings extends SourceSettings {
  readonly intervalMs: number;
  /**
   * `subtask` is where the watcher runs. A subtask's unfinished splits are being read, and subtask 0 warns of
   * paths that have no owner.
   */
  readonly subtask: number | 'JobManager';
}

export interface Update {
  readonly kept: readonly FileSplit[];
  readonly added: readonly NewFile[];
}

export class Watcher {
  readonly #system: FileSystem;
  readonly #settings: WatchSettings;
  readonly #keys: FileKeys;
  readonly #newFiles: NewFiles;
  readonly #warnings: WatchWarnings;
  /** These are the ids of the splits whose file the last listing lacked. */
  #missing = new Set<string>();
  /** This flag says whether the path is that of one file, which is gone for a moment when it is rotated. */
  #isOneFile = false;

  constructor(system: FileSystem, settings: WatchSettings) {
    this.#system = system;
    this.#settings = settings;
    this.#keys = new FileKeys(system, settings);
    this.#newFiles = new NewFiles(system, this.#keys, settings);
    this.#warnings = new WatchWarnings(settings.warn, Math.max(settings.intervalMs, ROTATION_MS));
  }

  async update({ splits, owns }: AssignedSplits<FilePosition>): Promise<Update> {
    const [system, keys] = [this.#system, this.#keys];
    const { path, subtask } = this.#settings;
    this.#isOneFile ||= splits.some((split) => firstPathOf(split) === path);
    const listing = withoutSecondNames(await listFiles(system, path, this.#isOneFile ? 'path' : 'files'));
    const { files } = listing;
    this.#isOneFile ||= files[0]?.path === path;
    keys.evictUnused();

    const restored = subtask === 'JobManager' ? await withKeys(splits, { system, keys, files }) : splits;
    // A finished piece is not needed any more, since the last piece stands for its file.
    const held = restored.filter((split) => readsToEnd(split) || !split.done || !split.position.reached);
    const matcher = new Matcher({ system, keys, files, missing: this.#missing });
    await matcher.match(held);
    const { added, skipped, unreadable } = await this.#newFiles.find(files, matcher, owns);

    const unlisted = [...listing.skipped, ...unreadable];
    const kept = await this.#revise(held, matcher, listing, skipped);
    if (subtask !== 'JobManager') this.#warnings.ofSkipped([...skipped, ...(subtask === 0 ? unlisted : [])]);
    return { kept, added };
  }

  /** Returns the splits to keep, and adds to `skipped` the input that they are waiting for. */
  async #revise(
    held: readonly FileSplit[],
    matcher: Matcher,
    listing: Listing,
    skipped: SkippedPath[],
  ): Promise<FileSplit[]> {
    const inaccessible = listing.skipped.filter(({ error }) => error).map(({ path }) => `${path}/`);
    const missing = new Set<string>();
    const kept: FileSplit[] = [];
    const lost: FileSplit[] = [];
    for (const split of held) {
      const match = matcher.matches.get(split);
      const error = matcher.undecided.get(split);
      const path = pathOf(split);
      if (error && !(error instanceof ChangedError))
        skipped.push({ path, reason: `not readable. ${error.message}` });

      if (!split.done && this.#settings.subtask !== 'JobManager') kept.push(split);
      else if (match) kept.push(await this.#follow(split, match, matcher, skipped));
      else if (error || inaccessible.some((folder) => `${path}/`.startsWith(folder))) kept.push(split);
      else if (this.#missing.has(split.id)) lost.push(split);
      else {
        // One listing can miss a file that is renamed while it runs.
        missing.add(split.id);
        kept.push(split);
      }
    }
    this.#missing = missing;
    this.#warnings.ofLosses(lost, matcher);
    return kept;
  }

  /**
   * Returns the split unchanged if its file has nothing new, and otherwise a split that continues reading.
   */
  async #follow(
    split: FileSplit,
    match: Match,
    matcher: Matcher,
    skipped: SkippedPath[],
  ): Promise<FileSplit> {
    const { id, position } = split;
    const { file, by } = match;
    const isSame = isUnchanged(position, file) && file.path === pathOf(split);
    if (isSame && (position.reached === 'end' || !split.done)) return split;

    // A gzip file seems damaged for as long as it is being written.
    if (position.gzip && !(await this.#system.isSettled(file, this.#settings.intervalMs))) return split;
    const isComplete = await this.#isComplete(split, file);
    if (isSame && position.reached === 'last-line' && !isComplete) {
      const reason = `line ${position.line}, which is read once it has its line break.`;
      if (Date.now() - file.modifiedMs > LAST_LINE_MS)
        skipped.push({ path: `The end of ${file.path}`, reason });
      return split;
    }
    this.#warnings.ofMatch(split, match, matcher);
    const path = file.path === id ? undefined : file.path;
    const moved = { ...position, ...stampOf(file), path, isComplete };
    const hasNothingNew = position.reached === 'end' && file.size === position.size && by !== 'copy';
    if (hasNothingNew) return { id, position: moved, done: true };
    if (by !== 'short-copy') return { id, position: { ...moved, reached: undefined } };
    const offset = Math.min(position.offset, file.size);
    return { id, position: { ...moved, offset, checksum: undefined, reached: undefined } };
  }

  /** Returns whether the last line is to be read even without a line break. */
  async #isComplete(split: FileSplit, file: InputFile): Promise<boolean> {
    const { intervalMs, follow } = this.#settings;
    const { isComplete, size, gzip } = split.position;
    if (gzip || file.path.endsWith('.gz') || (isComplete && file.size === size)) return true;
    const isRotated = file.path !== firstPathOf(split);
    if (follow && !isRotated) return false;
    return this.#system.isSettled(file, Math.max(intervalMs, isRotated ? ROTATION_MS : LAST_LINE_MS));
  }
}
