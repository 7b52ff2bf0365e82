// A split is a file, or a piece of a large one.
import type { Split } from '../../api/source.js';
import { StateError } from '../../support/errors.js';
import type { CsvLayout } from '../formats/csv-layout.js';
import type { Encoding } from '../formats/encoding.js';
import { startsWith, type Checksum, type CheckDepth } from './checksum.js';
import type { TextFile } from './file-bytes.js';
import { globIn } from './glob.js';
import { showPath } from './systems/byte-names.js';
import { stampOf, type FileStamp, type InputFile } from './systems/file-system.js';

export type FileSplit = Split<FilePosition>;

/**
 * A `FilePosition` is stored in checkpoints, so its shape is a stored format. The stamp is that of the file
 * when it was last compared with the position. Release 0.1.0 stored neither a version nor a checksum.
 */
export interface FilePosition extends Partial<DetectedFormat>, Partial<FileStamp> {
  readonly size: number;
  /**
   * `offset` and `line` are where the next row starts. For gzip, the offset refers to the decompressed text.
   */
  readonly offset: number;
  readonly line: number;
  /** `checksum` covers the text as far as it has been fetched, which is at least up to `offset`. */
  readonly checksum?: Checksum | undefined;
  readonly piece?: Piece | undefined;
  /**
   * `reached` is set once the reader is at the end of this version, or at a last line that it must not read
   * yet.
   */
  readonly reached?: 'end' | 'last-line' | undefined;
  /** `path` is the file's current path, if the split's id does not give it. */
  readonly path?: string | undefined;
  /** In a watched path, `key` is what the file shares with its rotated copies, and decides its subtask. */
  readonly key?: string | undefined;
  /**
   * In a watched path, `isComplete` says whether this version's last line is read even without a line break.
   */
  readonly isComplete?: boolean | undefined;
}

/** A piece has the rows that end after the byte `from`, and no later than `until`. */
export interface Piece {
  readonly from: number;
  readonly until?: number;
  /** `checksum` covers the text up to `until` as it was when the file was divided. */
  readonly checksum?: Checksum | undefined;
}

/** A `DetectedFormat` is what the first bytes of a file say about how to read it. */
export interface DetectedFormat {
  readonly encoding: Encoding;
  readonly gzip?: boolean | undefined;
  readonly csv?: CsvLayout | undefined;
}

/** An id is the path at which the file was found. A later piece, or a later file of that name, adds `//` and a number. */
const NUMBER_IN_ID = /\/\/\d+$/;

export function wholeFile(file: InputFile, extras?: Pick<FilePosition, 'key' | 'isComplete'>): FileSplit {
  return { id: file.path, position: { ...stampOf(file), offset: 0, line: 1, ...extras } };
}

export function numberedId(path: string, number: number): string {
  return number === 0 ? path : `${path}//${number}`;
}

/** Returns the path at which the split's file was first found. */
export function firstPathOf({ id, position }: FileSplit): string {
  return position.path !== undefined || position.piece?.from ? id.replace(NUMBER_IN_ID, '') : id;
}

/** Returns the path at which the split's file was last seen. */
export function pathOf(split: FileSplit): string {
  return split.position.path ?? firstPathOf(split);
}

/** Returns false for every piece of a file but the last. */
export function readsToEnd({ position }: FileSplit): boolean {
  return position.piece?.until === undefined;
}

/** Numbers the splits that share an id. The first of them keeps the id. */
export function withUniqueIds(splits: readonly FileSplit[]): FileSplit[] {
  const taken = new Set(splits.map(({ id }) => id));
  const given = new Set<string>();
  let number = 0;
  return splits.map((split) => {
    if (!given.has(split.id)) {
      given.add(split.id);
      return split;
    }
    let id: string;
    do id = numberedId(firstPathOf(split), ++number);
    while (taken.has(id));
    return { ...split, id, position: { ...split.position, path: pathOf(split) } };
  });
}

/**
 * Returns whether continuing from the position yields the same rows as reading this file from its start
 * would.
 */
export async function continuesIn(
  file: TextFile,
  position: FilePosition,
  depth: CheckDepth,
): Promise<boolean> {
  const { piece, offset, size } = position;
  const checksum = piece?.checksum ?? position.checksum;
  if (checksum) return startsWith(file, checksum, depth);
  if (offset === 0) return true;
  // A position of release 0.1.0 has only the size to compare. An object in S3 is never appended to.
  if (file.info.fileId === undefined) return false;
  return file.gzip ? !position.gzip || file.info.size === size : file.info.size >= size;
}

/** Rejects a restore under another path, since offsets into one set of files say nothing about another. */
export async function checkSamePath(splits: readonly FileSplit[], path: string): Promise<void> {
  const others = splits.map(firstPathOf).filter((file) => file !== path && !file.startsWith(`${path}/`));
  if (others.length === 0) return;
  const glob = await globIn(path);
  const unexpected = others.find((file) => !glob?.matches(file));
  if (unexpected === undefined) return;
  throw new StateError(
    `fileSource now reads ${path}, but the snapshot holds a position in ${showPath(unexpected)}. ` +
      'Set the path back, or start over with another storage path.',
  );
}
