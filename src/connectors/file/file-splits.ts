// A split is a file, or a piece of a large one.
import type { Split } from '../../api/source.js';
import { StateError } from '../../support/errors.js';
import type { CsvLayout } from '../formats/csv-layout.js';
import type { Encoding } from '../formats/encoding.js';
import { startsWith, type Checksum, type Depth } from './checksum.js';
import type { TextFile } from './file-bytes.js';
import { globIn } from './glob.js';
import { showPath } from './systems/byte-names.js';
import { stampOf, type FileStamp, type InputFile } from './systems/file-system.js';

export type FileSplit = Split<FilePosition>;

/**
 * Kept in checkpoints, so its shape is part of the stored format. The stamp is that of the file when it was last
 * compared with the position. The first release saved neither a version nor a checksum.
 */
export interface FilePosition extends Partial<FileForm>, Partial<FileStamp> {
  readonly size: number;
  /** The byte and the line at which the next row starts. For gzip, the byte is one of the unpacked text. */
  readonly offset: number;
  readonly line: number;
  /** Covers the text as far as it has been fetched, which is at least up to `offset`. */
  readonly checksum?: Checksum | undefined;
  readonly piece?: Piece | undefined;
  /** Set once the reader has come to the end of this version, or to a last line that it must not read yet. */
  readonly reached?: 'end' | 'last-line' | undefined;
  /** Where the file is, if the id does not say so. */
  readonly path?: string | undefined;
  /** When watching: what the file shares with its rotated copies, and what decides its subtask. */
  readonly key?: string | undefined;
  /** When watching: whether this version's last line is read even without a line break. */
  readonly isComplete?: boolean | undefined;
}

/** A piece has the rows that end after the byte `from`, and no later than `until`. */
export interface Piece {
  readonly from: number;
  readonly until?: number;
  /** Covers the text up to `until` as it was when the file was cut. */
  readonly checksum?: Checksum | undefined;
}

/** What is learned at the top of a file. */
export interface FileForm {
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

/** The path at which the split's file was found. */
export function firstPathOf({ id, position }: FileSplit): string {
  return position.path !== undefined || position.piece?.from ? id.replace(NUMBER_IN_ID, '') : id;
}

/** The path at which the split's file was last seen. */
export function pathOf(split: FileSplit): string {
  return split.position.path ?? firstPathOf(split);
}

/** False for the pieces of a file before its last. */
export function readsToEnd({ position }: FileSplit): boolean {
  return position.piece?.until === undefined;
}

/** Of the splits that have one id, the first keeps it. */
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

/** Whether reading on from the position gives what reading this file from its start would have. */
export async function continuesIn(file: TextFile, position: FilePosition, depth: Depth): Promise<boolean> {
  const { piece, offset, size } = position;
  const checksum = piece?.checksum ?? position.checksum;
  if (checksum) return startsWith(file, checksum, depth);
  if (offset === 0) return true;
  // A position of the first release has only the size to go by. An object in S3 is never appended to.
  if (file.info.fileId === undefined) return false;
  return file.gzip ? !position.gzip || file.info.size === size : file.info.size >= size;
}

/** Offsets into one set of files say nothing about another. */
export async function checkSamePath(splits: readonly FileSplit[], path: string): Promise<void> {
  const others = splits.map(firstPathOf).filter((file) => file !== path && !file.startsWith(`${path}/`));
  if (others.length === 0) return;
  const glob = await globIn(path);
  const stray = others.find((file) => !glob?.matches(file));
  if (stray === undefined) return;
  throw new StateError(
    `fileSource now reads ${path}, but the snapshot holds a position in ${showPath(stray)}. ` +
      'Set the path back, or start afresh with another storage path.',
  );
}
