// The warnings of a watching source about input that it loses, skips or has to guess about.
import { pathOf, type FileSplit } from '../file-splits.js';
import { warnOfSkipped, type SkippedPath } from '../skipped-paths.js';
import type { Match, Matcher } from './match-files.js';
import { showPath } from '../systems/byte-names.js';
import type { InputFile } from '../systems/file-system.js';

export class WatchWarnings {
  readonly #warn: (message: string) => void;
  readonly #transientMs: number;
  /** The last listing skipped these paths, and they have been reported. */
  #reported = new Set<string>();
  /**
   * These paths have been replaced by a longer file. Each is reported once, since in S3 that is how a file
   * grows.
   */
  readonly #replaced = new Set<string>();

  /** A hidden or a second name that is younger than `transientMs` is most likely about to disappear. */
  constructor(warn: (message: string) => void, transientMs: number) {
    this.#warn = warn;
    this.#transientMs = transientMs;
  }

  /** Warns once of each skipped path for as long as it exists. */
  ofSkipped(skipped: readonly SkippedPath[]): void {
    const lasting = skipped.filter(
      ({ path, modifiedMs = 0 }) =>
        this.#reported.has(path) || Math.abs(Date.now() - modifiedMs) >= this.#transientMs,
    );
    warnOfSkipped(
      lasting.filter(({ path }) => !this.#reported.has(path)),
      this.#warn,
    );
    this.#reported = new Set(lasting.map(({ path }) => path));
  }

  /** Warns, if need be, when a split continues in a file that has changed or moved. */
  ofMatch(split: FileSplit, match: Match, matcher: Matcher): void {
    const guess = this.#guessIn(split, match, matcher);
    if (guess !== undefined && split.position.line > 1) this.#warn(`${showPath(match.file.path)} ${guess}`);

    const before = pathOf(split);
    if (before === match.file.path) return;
    // Compression may have given the rotated file a later time than that of the logs after it.
    const lastSeenMs = Math.min(match.file.modifiedMs, split.position.changedMs ?? Infinity);
    const isSkipped = (other: InputFile): boolean =>
      other.modifiedMs > lastSeenMs && !matcher.isClaimed(other);
    const reason = `most likely a log that was rotated before the job saw it. Have "path" match rotated names, as ${showPath(before)}* does.`;
    warnOfSkipped(
      matcher
        .siblingsOf(before)
        .filter(isSkipped)
        .map(({ path }) => ({ path, reason })),
      this.#warn,
    );
  }

  /**
   * Warns of the splits that a listing drops, except those whose file was read to its end and then deleted.
   */
  ofLosses(splits: readonly FileSplit[], matcher: Matcher): void {
    const unread: SkippedPath[] = [];
    const reason =
      'a file that was removed before the job read it. Remove a file only after it has been read.';
    for (const split of splits) {
      const { line, reached, piece } = split.position;
      const path = pathOf(split);
      const successor = matcher.fileAt(path);
      this.#replaced.delete(path);
      if (!successor && !piece && line === 1 && reached !== 'end') unread.push({ path, reason });
      else this.#ofLoss(split, successor);
    }
    warnOfSkipped(unread, this.#warn);
  }

  #ofLoss(split: FileSplit, successor: InputFile | undefined): void {
    const { line, reached } = split.position;
    const path = showPath(pathOf(split));
    if (successor && line > 1) {
      const rest =
        reached === 'end' ? `Anything added after its line ${line - 1}` : `Its rest, from line ${line} on,`;
      this.#warn(
        `${path} has been truncated, rewritten or replaced, and is read from its start as a new file. ` +
          `The old content was not found under another name. ${rest} is left out.`,
      );
    } else if (!successor && reached !== 'end') {
      this.#warn(
        `${path} was removed before the job had read it to its end, and is left out from line ${line} on. ` +
          'Remove a file only after it has been read.',
      );
    }
  }

  #guessIn(split: FileSplit, { file, by }: Match, matcher: Matcher): string | undefined {
    const { line, fileId, version, checksum } = split.position;
    const before = pathOf(split);
    const isWritten = file.version !== version;
    // In S3, a compressed copy cannot be told from the next file of a series that starts alike.
    const isSurelyCompressed = file.path.endsWith('.gz') && fileId !== undefined;
    if (by === 'short-copy' || (by === 'copy' && !matcher.fileAt(before) && !isSurelyCompressed)) {
      return `is taken for the rotated ${showPath(before)}, and is not read before line ${line}.`;
    }
    if (!checksum && isWritten) {
      return (
        `has changed, and its position has no checksum. It is taken to have been appended to, and is continued from line ${line}. ` +
        'If it was rewritten instead, copy it to a new name.'
      );
    }
    // A file that has kept its time, but not its inode, has only been moved to another volume.
    const isReplaced = isWritten && (by === 'name' || (by === 'identity' && fileId === undefined));
    if (!isReplaced || this.#replaced.has(before)) return undefined;
    this.#replaced.add(before);
    return (
      `has been replaced by a file that starts with all that was read of it, and is continued from line ${line}. ` +
      'Give a file a new name to have it read whole.'
    );
  }
}
