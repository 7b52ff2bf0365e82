// A split is a file, or a piece of a large one.
import type { Split } from '../../api/source.js';
import { StateError } from '../../support/errors.js';
import type { CsvLayout } from '../formats/csv-layout.js';
import type { Encoding } from '../formats/encoding.js';
import { isGzip } from './file-bytes.js';
import { globIn } from './glob.js';
import { locate, type InputFile, type OpenFolder } from './list-files.js';

/** Kept in checkpoints, so its shape is part of the stored format. */
export interface FilePosition extends Partial<FileForm> {
  /** The size of the file when it was listed. */
  readonly size: number;
  /** The byte and the line at which the next row starts. For gzip, the byte is one of the unpacked text. */
  readonly offset: number;
  readonly line: number;
  /** A piece has the rows that end after the byte `from`, and no later than `until`. */
  readonly piece?: { readonly from: number; readonly until?: number };
}

/** What is learned at the top of a file. */
export interface FileForm {
  readonly encoding: Encoding;
  readonly gzip?: boolean | undefined;
  readonly csv?: CsvLayout | undefined;
}

interface Sharing {
  readonly parallelism: number;
  readonly splitSize: number;
  readonly open: OpenFolder;
}

/** The first piece has the file's path as its id, by which a watching source knows the file. The others add this and a number. */
const PIECE_MARK = '//';

export function wholeFile({ path, size }: InputFile): Split<FilePosition> {
  return { id: path, position: { size, offset: 0, line: 1 } };
}

export function fileOf({ id, position }: Split<FilePosition>): string {
  return position.piece?.from ? id.slice(0, id.lastIndexOf(PIECE_MARK)) : id;
}

/** Only a file that is more than one subtask's share is cut, since each piece costs a pass over what lies before it. */
export async function splitsOf(
  files: readonly InputFile[],
  sharing: Sharing,
): Promise<Split<FilePosition>[]> {
  const { parallelism, splitSize, open } = sharing;
  const share = files.reduce((total, { size }) => total + size, 0) / parallelism;
  const splits: Split<FilePosition>[] = [];
  for (const file of files) {
    const count = Math.min(Math.round(file.size / share), Math.floor(file.size / splitSize));
    const { folder, key } = locate(file.path);
    const isCut = count > 1 && !(await isGzip({ store: await open(folder), key }));
    splits.push(...(isCut ? piecesOf(file, count) : [wholeFile(file)]));
  }
  return splits;
}

/** Offsets into one set of files say nothing about another. */
export async function checkSamePath(splits: readonly Split<FilePosition>[], path: string): Promise<void> {
  const others = splits.map(fileOf).filter((file) => file !== path && !file.startsWith(`${path}/`));
  if (others.length === 0) return;
  const glob = await globIn(path);
  const stray = others.find((file) => !glob?.matches(file));
  if (stray === undefined) return;
  throw new StateError(
    `fileSource now reads ${path}, but the snapshot holds a position in ${stray}. ` +
      'Set the path back, or start afresh with another storage path.',
  );
}

function piecesOf(file: InputFile, count: number): Split<FilePosition>[] {
  const startOf = (index: number): number => Math.floor((file.size * index) / count);
  return Array.from({ length: count }, (_, index) => {
    const from = startOf(index);
    const piece = index === count - 1 ? { from } : { from, until: startOf(index + 1) };
    const id = index === 0 ? file.path : `${file.path}${PIECE_MARK}${index}`;
    return { id, position: { ...wholeFile(file).position, piece } };
  });
}
