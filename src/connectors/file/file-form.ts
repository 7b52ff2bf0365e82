// Learns from the top of a file how to read the rest.
import { isAscii, isUtf8 } from 'node:buffer';
import { InputError } from '../../support/errors.js';
import type { OnChange } from '../../support/field-changes.js';
import { findLayout } from '../formats/csv-layout.js';
import { findByteOrderMark, guessEncoding, sizeBefore, transcoder } from '../formats/encoding.js';
import { RowCutter } from '../formats/rows.js';
import { joinChunks, type TextFile } from './file-bytes.js';
import type { FileForm } from './file-splits.js';
import type { FileSourceOptions } from './source-options.js';
import { firstNonZero } from './zeros.js';

const ENCODING_ADVICE = `Save it as UTF-8, or set "encoding", such as 'windows-1252'.`;

const HEAD_BYTES = 256 * 1024;
/** Enough to reach the mark of a tar archive. */
const SIGNATURE_BYTES_MAX = 262;

const UNPACK = 'Unpack it, or pack it with gzip.';
const CONVERT = 'Convert it to CSV or JSON lines.';
/** How files start that people mistake for text, in hex. */
const OTHER_KINDS = [
  { start: /^504b0304/, kind: 'a zip archive or an Excel workbook', advice: 'Unpack it, or save it as CSV.' },
  { start: /^d0cf11e0/, kind: 'an Excel workbook or another Office file', advice: 'Save it as CSV.' },
  { start: /^28b52ffd/, kind: 'packed with zstd', advice: UNPACK },
  { start: /^425a683.314159/, kind: 'packed with bzip2', advice: UNPACK },
  { start: /^fd377a585a00/, kind: 'packed with xz', advice: UNPACK },
  { start: /^(04224d18|02214c18)/, kind: 'packed with lz4', advice: UNPACK },
  { start: /^(ff060000734e61507059|82534e41505059)/, kind: 'packed with Snappy', advice: UNPACK },
  { start: /^78(01|9c)/, kind: 'packed with zlib (deflate)', advice: UNPACK },
  { start: /^1f9d/, kind: 'packed with compress', advice: UNPACK },
  { start: /^1f8b/, kind: 'packed with gzip twice', advice: 'Unpack it once.' },
  { start: /^377abcaf271c/, kind: 'a 7z archive', advice: UNPACK },
  { start: /^.{512}007573746172/, kind: 'a tar archive', advice: 'Unpack it.' },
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
  readonly onChange: OnChange;
  readonly warn: (message: string) => void;
  /** Each topic is told once. */
  readonly warnOnce: (topic: string, message: string) => void;
}

type FormSettings = Omit<ReadSettings, 'warn' | 'onChange'>;

/** `textStart` is the first byte after a byte-order mark or a hole. A file that is not complete may end in half a line. */
export async function findForm(
  file: TextFile,
  settings: FormSettings,
  { isComplete }: { readonly isComplete: boolean },
): Promise<{ readonly form: FileForm; readonly textStart: number }> {
  const { origin, gzip } = file;
  const first = await joinChunks(file.text({ start: 0, end: HEAD_BYTES }));
  const hole = await holeIn(file, first, settings);
  const head = hole === 0 ? first : await joinChunks(file.text({ start: hole, end: hole + HEAD_BYTES }));
  refuseOtherKinds(head, origin);

  const isWholeFile = isComplete && head.length < HEAD_BYTES;
  const mark = findByteOrderMark(head);
  const markBytes = mark?.bytes.length ?? 0;
  const textStart = hole + markBytes;
  const encoding = mark?.encoding ?? settings.encoding ?? guessEncoding(head, isWholeFile);
  if (encoding === 'windows-1252') warnIfInDoubt(head, origin, settings);
  if (settings.format !== 'csv') return { form: { encoding, gzip }, textStart };

  const utf8 = transcoder(encoding, origin)(head.subarray(markBytes));
  const top = { origin, utf8, isWholeFile, encodingAdvice: ENCODING_ADVICE };
  const csv = findLayout(top, settings, (line) => {
    const message = `${origin}: what stands above line ${line} is left out as a title. Set "headerLine" to settle it.`;
    settings.warnOnce('title', message);
  });
  return { form: { encoding, gzip, csv }, textStart };
}

export function cutterFor(
  { origin }: TextFile,
  { encoding, csv }: FileForm,
  format: FileSourceOptions['format'],
  firstLine: number,
): RowCutter {
  return new RowCutter({
    origin,
    firstLine,
    delimiter: format === 'csv' ? (csv?.delimiter ?? ',') : undefined,
    encodingAdvice: ENCODING_ADVICE,
    sizeOf: (utf8) => sizeBefore(utf8, encoding),
  });
}

/** A writer that keeps its offset when its log is truncated leaves zeros before its next line. Gives how many. */
async function holeIn(file: TextFile, head: Buffer, { watch, format }: FormSettings): Promise<number> {
  const mayHaveHole =
    watch !== undefined && format !== 'csv' && head.length >= 4 && head.readUInt32BE() === 0;
  return mayHaveHole ? ((await firstNonZero(file.text({ start: 0 }))) ?? 0) : 0;
}

/** Any bytes are valid Windows-1252, so a wrong choice of it never shows as an error. */
function warnIfInDoubt(head: Buffer, origin: string, { encoding, warnOnce }: FormSettings): void {
  if (encoding === undefined) {
    warnOnce('encoding', `${origin} is not UTF-8, and is read as Windows-1252. Set "encoding" to settle it.`);
  } else if (!isAscii(head) && isUtf8(head)) {
    warnOnce('encoding', `${origin} looks like UTF-8, but is read as Windows-1252. Check "encoding".`);
  }
}

function refuseOtherKinds(head: Buffer, origin: string): void {
  const signature = head.toString('hex', 0, SIGNATURE_BYTES_MAX);
  const other = OTHER_KINDS.find(({ start }) => start.test(signature));
  if (other)
    throw new InputError(`${origin} is ${other.kind}, which fileSource cannot read. ${other.advice}`);
}
