// Detects a file's encoding and CSV layout from its first bytes.
import { isAscii, isUtf8 } from 'node:buffer';
import { InputError } from '../../support/errors.js';
import { findLayout } from '../formats/csv-layout.js';
import { findByteOrderMark, guessEncoding, sizeBefore, transcoder } from '../formats/encoding.js';
import { RowScanner } from '../formats/rows.js';
import { joinChunks, type TextFile } from './file-bytes.js';
import type { DetectedFormat } from './file-splits.js';
import type { RowFormats } from './row-formats.js';
import type { FileSourceOptions } from './source-options.js';
import { firstNonZero } from './zeros.js';

const ENCODING_ADVICE = `Save it as UTF-8, or set "encoding", such as 'windows-1252'.`;

const HEAD_BYTES = 256 * 1024;
/** This many bytes reach the magic number of a tar archive. */
const SIGNATURE_BYTES_MAX = 262;

const DECOMPRESS = 'Decompress it, or compress it with gzip.';
const CONVERT = 'Convert it to CSV or JSON lines.';
/** These are the signatures, in hex, of files that users mistake for text. */
const OTHER_KINDS = [
  {
    start: /^504b0304/,
    kind: 'a zip archive or an Excel workbook',
    advice: 'Extract it, or save it as CSV.',
  },
  { start: /^d0cf11e0/, kind: 'an Excel workbook or another Office file', advice: 'Save it as CSV.' },
  { start: /^28b52ffd/, kind: 'compressed with zstd', advice: DECOMPRESS },
  { start: /^425a683.314159/, kind: 'compressed with bzip2', advice: DECOMPRESS },
  { start: /^fd377a585a00/, kind: 'compressed with xz', advice: DECOMPRESS },
  { start: /^(04224d18|02214c18)/, kind: 'compressed with lz4', advice: DECOMPRESS },
  { start: /^(ff060000734e61507059|82534e41505059)/, kind: 'compressed with Snappy', advice: DECOMPRESS },
  { start: /^78(01|9c)/, kind: 'compressed with zlib (deflate)', advice: DECOMPRESS },
  { start: /^1f9d/, kind: 'compressed with compress', advice: DECOMPRESS },
  { start: /^1f8b/, kind: 'compressed with gzip twice', advice: 'Decompress it once.' },
  { start: /^377abcaf271c/, kind: 'a 7z archive', advice: DECOMPRESS },
  { start: /^.{512}007573746172/, kind: 'a tar archive', advice: 'Extract it.' },
  { start: /^5041523115/, kind: 'a Parquet file', advice: CONVERT },
  { start: /^4f626a01/, kind: 'an Avro container file', advice: CONVERT },
  { start: /^53455106/, kind: 'a Hadoop sequence file', advice: CONVERT },
  {
    start: /^0{32}/,
    kind: 'a file that starts with zeros, as a truncated log may',
    advice: 'Remove the zeros.',
  },
  { start: /^(fffe0000|0000feff)/, kind: 'UTF-32 text', advice: 'Save it as UTF-8.' },
];

export interface ReadSettings extends FileSourceOptions {
  readonly formats: RowFormats;
  readonly warn: (message: string) => void;
  /** `warnOnce` reports only the first warning on each topic. */
  readonly warnOnce: (topic: string, message: string) => void;
}

type DetectionSettings = Omit<ReadSettings, 'warn' | 'formats'>;

/** `textStart` is the first byte after a byte-order mark or a hole. A file that is not complete may end in half a line. */
export async function detectFormat(
  file: TextFile,
  settings: DetectionSettings,
  { isComplete }: { readonly isComplete: boolean },
): Promise<{ readonly detected: DetectedFormat; readonly textStart: number }> {
  const { origin, gzip } = file;
  const first = await joinChunks(file.text({ start: 0, end: HEAD_BYTES }));
  const hole = await holeIn(file, first, settings);
  const head = hole === 0 ? first : await joinChunks(file.text({ start: hole, end: hole + HEAD_BYTES }));
  rejectOtherKinds(head, origin);

  const isWholeFile = isComplete && head.length < HEAD_BYTES;
  const mark = findByteOrderMark(head);
  const markBytes = mark?.bytes.length ?? 0;
  const textStart = hole + markBytes;
  const encoding = mark?.encoding ?? settings.encoding ?? guessEncoding(head, isWholeFile);
  if (encoding === 'windows-1252') warnIfInDoubt(head, origin, settings);
  if (settings.format !== 'csv') return { detected: { encoding, gzip }, textStart };

  const utf8 = transcoder(encoding, origin)(head.subarray(markBytes));
  const top = { origin, utf8, isWholeFile, encodingAdvice: ENCODING_ADVICE };
  const csv = findLayout(top, settings, (line) => {
    const message = `${origin}: the text above line ${line} is left out as a title. Set "headerLine" explicitly.`;
    settings.warnOnce('title', message);
  });
  return { detected: { encoding, gzip, csv }, textStart };
}

export function scannerFor(
  { origin }: TextFile,
  { encoding, csv }: DetectedFormat,
  format: FileSourceOptions['format'],
  firstLine: number,
): RowScanner {
  return new RowScanner({
    origin,
    firstLine,
    delimiter: format === 'csv' ? (csv?.delimiter ?? ',') : undefined,
    encodingAdvice: ENCODING_ADVICE,
    sizeOf: (utf8) => sizeBefore(utf8, encoding),
  });
}

/**
 * Returns the number of leading zeros. A writer that keeps its offset when its log is truncated leaves such a
 * hole.
 */
async function holeIn(file: TextFile, head: Buffer, { watch, format }: DetectionSettings): Promise<number> {
  const mayHaveHole =
    watch !== undefined && format !== 'csv' && head.length >= 4 && head.readUInt32BE() === 0;
  return mayHaveHole ? ((await firstNonZero(file.text({ start: 0 }))) ?? 0) : 0;
}

/** Any bytes are valid Windows-1252, so a wrong choice of it never shows as an error. */
function warnIfInDoubt(head: Buffer, origin: string, { encoding, warnOnce }: DetectionSettings): void {
  if (encoding === undefined) {
    warnOnce('encoding', `${origin} is not UTF-8, and is read as Windows-1252. Set "encoding" explicitly.`);
  } else if (!isAscii(head) && isUtf8(head)) {
    warnOnce('encoding', `${origin} looks like UTF-8, but is read as Windows-1252. Check "encoding".`);
  }
}

function rejectOtherKinds(head: Buffer, origin: string): void {
  const signature = head.toString('hex', 0, SIGNATURE_BYTES_MAX);
  const other = OTHER_KINDS.find(({ start }) => start.test(signature));
  if (other)
    throw new InputError(`${origin} is ${other.kind}, which fileSource cannot read. ${other.advice}`);
}
