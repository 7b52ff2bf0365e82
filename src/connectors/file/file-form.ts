// Learns from the top of a file how to read the rest.
import { isAscii, isUtf8 } from 'node:buffer';
import { InputError } from '../../support/errors.js';
import type { OnChange } from '../../support/field-changes.js';
import { findLayout } from '../formats/csv-layout.js';
import { findByteOrderMark, guessEncoding, transcoder } from '../formats/encoding.js';
import { firstBytes, startsAsGzip, unpackedBytes, type StoredFile } from './file-bytes.js';
import type { FileForm } from './file-splits.js';
import type { FileSourceOptions } from './source-options.js';

export const ENCODING_ADVICE = `Save it as UTF-8, or set "encoding", such as 'windows-1252'.`;

const HEAD_BYTES = 256 * 1024;
const SIGNATURE_BYTES_MAX = 16;

const UNPACK = 'Unpack it, or pack it with gzip.';
/** How files start that people mistake for text, in hex. */
const OTHER_KINDS = [
  { start: /^504b0304/, kind: 'a zip archive or an Excel workbook', advice: 'Unpack it, or save it as CSV.' },
  { start: /^d0cf11e0/, kind: 'an Excel workbook or another Office file', advice: 'Save it as CSV.' },
  { start: /^28b52ffd/, kind: 'packed with zstd', advice: UNPACK },
  { start: /^425a683.314159/, kind: 'packed with bzip2', advice: UNPACK },
  { start: /^fd377a585a00/, kind: 'packed with xz', advice: UNPACK },
  { start: /^5041523115/, kind: 'a Parquet file', advice: 'Convert it to CSV or JSON lines.' },
  { start: /^(fffe0000|0000feff)/, kind: 'UTF-32 text', advice: 'Save it as UTF-8.' },
];

export interface ReadSettings extends FileSourceOptions {
  readonly onChange: OnChange;
  /** Each topic is told once. */
  readonly warn: (topic: string, message: string) => void;
}

/** `textStart` is the first byte after a byte-order mark. */
export async function findForm(
  file: StoredFile,
  size: number,
  settings: ReadSettings,
): Promise<{ readonly form: FileForm; readonly textStart: number }> {
  const origin = file.store.pathOf(file.key);
  const stored = await firstBytes(file.store.read(file.key, { start: 0, end: HEAD_BYTES }), HEAD_BYTES);
  const gzip = startsAsGzip(stored);
  const head = gzip ? await firstBytes(unpackedBytes(file, 0, size), HEAD_BYTES) : stored;
  refuseOtherKinds(head, origin);

  const isWholeFile = head.length < HEAD_BYTES;
  const mark = findByteOrderMark(head);
  const textStart = mark?.bytes.length ?? 0;
  const encoding = mark?.encoding ?? settings.encoding ?? guessEncoding(head, isWholeFile);
  if (encoding === 'windows-1252') warnIfInDoubt(head, origin, settings);
  if (settings.format !== 'csv') return { form: { encoding, gzip }, textStart };

  const utf8 = transcoder(encoding, origin)(head.subarray(textStart));
  const top = { origin, utf8, isWholeFile, encodingAdvice: ENCODING_ADVICE };
  const csv = findLayout(top, settings, (line) => {
    const message = `${origin}: what stands above line ${line} is left out as a title. Set "headerLine" to settle it.`;
    settings.warn('title', message);
  });
  return { form: { encoding, gzip, csv }, textStart };
}

/** Any bytes are valid Windows-1252, so a wrong choice of it never shows as an error. */
function warnIfInDoubt(head: Buffer, origin: string, { encoding, warn }: ReadSettings): void {
  if (encoding === undefined) {
    warn('encoding', `${origin} is not UTF-8, and is read as Windows-1252. Set "encoding" to settle it.`);
  } else if (!isAscii(head) && isUtf8(head)) {
    warn('encoding', `${origin} looks like UTF-8, but is read as Windows-1252. Check "encoding".`);
  }
}

function refuseOtherKinds(head: Buffer, origin: string): void {
  const signature = head.toString('hex', 0, SIGNATURE_BYTES_MAX);
  const other = OTHER_KINDS.find(({ start }) => start.test(signature));
  if (other)
    throw new InputError(`${origin} is ${other.kind}, which fileSource cannot read. ${other.advice}`);
}
