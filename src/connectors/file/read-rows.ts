// Reads the rows of one version of a file, from a position that is known to match it.
import type { SourceBatch } from '../../api/source.js';
import { transcoder, type Encoding } from '../formats/encoding.js';
import { parseRows } from '../formats/parse-rows.js';
import { CR, LF } from '../formats/row-ends.js';
import type { Row, RowScanner } from '../formats/rows.js';
import { RunningChecksum, TAIL_BYTES } from './checksum.js';
import type { TextFile } from './file-bytes.js';
import { scannerFor, detectFormat, type ReadSettings } from './detect-format.js';
import type { DetectedFormat, FilePosition } from './file-splits.js';
import type { RowFormat } from './row-formats.js';

export type FileBatch = SourceBatch<unknown, FilePosition>;

export interface RowRules {
  /**
   * `isComplete` says whether a last line counts without its line break, unless the file changes while it is
   * read.
   */
  readonly isComplete: boolean;
  /**
   * `onRestOfLine` gets the rest of a line whose start has already been read as a row. That rest is skipped.
   */
  readonly onRestOfLine: (rest: Row) => void;
}

export async function* readRows(
  file: TextFile,
  saved: FilePosition,
  settings: ReadSettings,
  rules: RowRules,
): AsyncIterable<FileBatch> {
  const start = await withDetectedFormat(file, saved, settings, rules);
  const { offset, piece } = start;
  // The bytes just before the position fill the checksum's tail, and show whether a line ends there.
  const first = start.checksum ? Math.max(0, Math.min(offset, start.checksum.bytes) - TAIL_BYTES) : 0;
  const checksum = new RunningChecksum(first, start.checksum);
  let rows: RowReader | undefined;
  const begin = (): RowReader => (rows ??= new RowReader(file, start, settings, rules, checksum));

  let fetched = first;
  for await (const chunk of file.text({ start: first, end: piece?.until })) {
    const before = Math.max(0, offset - fetched);
    fetched += chunk.length;
    checksum.add(chunk.subarray(0, before));
    if (before < chunk.length) yield* begin().read(chunk.subarray(before));
  }

  // A row that is incomplete at the end of a piece belongs to the next piece.
  const isLastPiece = piece?.until === undefined;
  if (isLastPiece && rules.isComplete && !(await file.hasChanged())) yield* begin().finish();
  const end = begin().position;
  const reached = isLastPiece && end.offset < fetched ? 'last-line' : 'end';
  if (reached === saved.reached && end.offset === offset) return;
  // A finished file stays in checkpoints, where the names of its columns would only take room.
  yield { records: [], position: { ...end, csv: undefined, reached } };
}

async function withDetectedFormat(
  file: TextFile,
  saved: FilePosition,
  settings: ReadSettings,
  rules: RowRules,
): Promise<FilePosition & DetectedFormat> {
  const { encoding, csv, offset } = saved;
  const start = { ...saved, gzip: file.gzip, reached: undefined };
  // The first few bytes of a log may not have shown its encoding, so that is settled only by its first row.
  if (encoding && offset > 0 && (settings.format !== 'csv' || csv?.columns)) return { ...start, encoding };
  const { detected, textStart } = await detectFormat(file, settings, rules);
  return { ...start, ...detected, offset: Math.max(offset, textStart) };
}

/** A `RowReader` turns the chunks from a position on into batches. */
class RowReader {
  readonly #origin: string;
  readonly #start: FilePosition;
  readonly #rules: RowRules;
  readonly #checksum: RunningChecksum;
  readonly #toUtf8: ReturnType<typeof transcoder>;
  readonly #format: RowFormat;
  readonly #scanner: RowScanner;
  /** This counts the bytes that still lie before the piece. */
  #bytesToSkip: number;
  /**
   * This is the character before the position, or undefined if that is an LF or the position is at the start.
   */
  #characterBefore: number | undefined;
  /** This flag says whether the first row is the rest of the row before the position. */
  #isInRow = false;

  /** The checksum has been given the bytes up to the position, and no more. */
  constructor(
    file: TextFile,
    start: FilePosition & DetectedFormat,
    { format, formats }: ReadSettings,
    rules: RowRules,
    checksum: RunningChecksum,
  ) {
    const { encoding, csv = {}, line, offset, piece } = start;
    this.#origin = file.origin;
    this.#start = start;
    this.#rules = rules;
    this.#checksum = checksum;
    this.#toUtf8 = transcoder(encoding, file.origin);
    this.#format = formats(file.origin, csv);
    this.#scanner = scannerFor(file, start, format, line);
    this.#bytesToSkip = Math.max(0, (piece?.from ?? 0) - offset);
    const before = line > 1 ? lastCharacterOf(checksum.tail, encoding) : LF;
    this.#characterBefore = before === LF ? undefined : before;
  }

  get position(): FilePosition {
    const { offset, line } = this.#start;
    const scanner = this.#scanner;
    const row = { offset: offset + scanner.consumed, line: Math.max(line, scanner.line) };
    return { ...this.#start, ...row, checksum: this.#checksum.value };
  }

  *read(chunk: Uint8Array): Iterable<FileBatch> {
    this.#checksum.add(chunk);
    const skippedBytes = Math.min(this.#bytesToSkip, chunk.length);
    this.#bytesToSkip -= skippedBytes;
    if (skippedBytes > 0) {
      const before = this.#scanner.consumed;
      this.#scanner.skip(this.#decode(chunk.subarray(0, skippedBytes)));
      if (this.#scanner.consumed > before) yield* this.#afterSkippedRows();
    }
    if (skippedBytes < chunk.length)
      yield* this.#batchesIn(this.#decode(chunk.subarray(skippedBytes)), false);
  }

  finish(): Iterable<FileBatch> {
    return this.#batchesIn(this.#toUtf8(), true);
  }

  *#afterSkippedRows(): Iterable<FileBatch> {
    if (this.#isInRow) this.#rules.onRestOfLine({ text: '', line: this.#start.line - 1, defect: undefined });
    this.#isInRow = false;
    yield { records: [], position: this.position };
  }

  /** A file that ended without an LF has been read to its end, and may have grown since. */
  #decode(chunk: Uint8Array): Uint8Array {
    const utf8 = this.#toUtf8(chunk);
    if (this.#characterBefore !== undefined && utf8.length > 0) {
      this.#isInRow = this.#characterBefore !== CR || utf8[0] === LF;
      this.#characterBefore = undefined;
      if (this.#isInRow) this.#scanner.line--;
    }
    return utf8;
  }

  *#batchesIn(utf8: Uint8Array, isLast: boolean): Iterable<FileBatch> {
    const { parse, decodeRun } = this.#format;
    // The rest of a row is no record, so the decoder must not see it.
    for (const rows of this.#scanner.scan(utf8, isLast, this.#isInRow ? undefined : decodeRun)) {
      const rest = this.#isInRow ? (rows.shift() as Row) : undefined;
      this.#isInRow = false;
      if (rest) this.#rules.onRestOfLine(rest);
      yield { ...parseRows(rows, parse, this.#origin), position: this.position };
    }
  }
}

function lastCharacterOf(bytes: Uint8Array, encoding: Encoding): number {
  const [last = 0, beforeLast = 0] = [bytes.at(-1), bytes.at(-2)];
  if (encoding === 'utf-16le') return last * 256 + beforeLast;
  return encoding === 'utf-16be' ? beforeLast * 256 + last : last;
}
