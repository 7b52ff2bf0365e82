import { isUtf8 } from 'node:buffer';
import { InputError } from '../../support/errors.js';

export const ENCODINGS = ['utf-8', 'utf-16le', 'utf-16be', 'windows-1252'] as const;
export type Encoding = (typeof ENCODINGS)[number];

export interface ByteOrderMark {
  readonly encoding: Encoding;
  readonly bytes: readonly number[];
}

const MARKS: readonly ByteOrderMark[] = [
  { encoding: 'utf-8', bytes: [0xef, 0xbb, 0xbf] },
  { encoding: 'utf-16le', bytes: [0xff, 0xfe] },
  { encoding: 'utf-16be', bytes: [0xfe, 0xff] },
];

const UTF_16_SAMPLE_BYTES = 2_048;

/**
 * These patterns match bytes that are read as Latin-1. Each is rare in Western text, and common in another
 * encoding.
 */
const SIGNS_OF_ANOTHER_ENCODING = [
  // This is a character of UTF-8.
  /[\xC2-\xDF][\x80-\xBF]|[\xE0-\xEF][\x80-\xBF]{2}|[\xF0-\xF4][\x80-\xBF]{3}/,
  // This is the start of a damaged character of UTF-8.
  /[\xC2\xC3][^A-Z]/,
  // These are whole words beyond ASCII, as in Cyrillic, Greek or Japanese.
  /[\x80-\xFF]{4}|[\xC0-\xFF]{3}/,
  // These are letters of Central European, Turkish, DOS and Mac code pages.
  /[\x81-\x83\x86-\x90\x98\x9A\x9B\x9D-\x9F\xA4\xA6\xA8\xAF\xB8\xD0\xDD\xDE\xF0\xFD-\xFF]/,
  // This is a symbol within a word.
  /[a-z][\x84\xA1-\xA3\xA5\xB1\xB3\xB6\xB9\xBC-\xBF][a-z]|[\xA3\xA5\xB3\xB9][a-z\xC0-\xFF]/i,
];

export function findByteOrderMark(head: Uint8Array): ByteOrderMark | undefined {
  return MARKS.find(({ bytes }) => bytes.every((byte, index) => head[index] === byte));
}

/**
 * Guesses the encoding of a file without a byte-order mark. The fallback is UTF-8, whose errors name the line
 * and the option.
 *
 * @internal
 */
export function guessEncoding(head: Buffer, isWholeFile: boolean): Encoding {
  const utf16 = guessUtf16(head.subarray(0, UTF_16_SAMPLE_BYTES));
  if (utf16) return utf16;
  if (isUtf8(head)) return 'utf-8';

  const bytes = head.toString('latin1');
  // The head may end in the middle of its only character of UTF-8.
  const hasEvidence = isWholeFile || /[\x80-\xFF][^\x80-\xFF]/.test(bytes);
  return hasEvidence && !SIGNS_OF_ANOTHER_ENCODING.some((sign) => sign.test(bytes))
    ? 'windows-1252'
    : 'utf-8';
}

/** In UTF-16, every other byte of Latin letters, digits and punctuation is zero. */
function guessUtf16(sample: Buffer): Encoding | undefined {
  const zerosAt = (parity: number): number =>
    sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  if (!sample.includes(0)) return undefined;
  const [even, odd] = [zerosAt(0), zerosAt(1)];
  if (Math.max(even, odd) < sample.length / 4 || Math.min(even, odd) > sample.length / 50) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/** Returns a function that converts successive chunks to UTF-8. A call without a chunk ends the text. */
export function transcoder(encoding: Encoding, origin: string): (chunk?: Uint8Array) => Uint8Array {
  if (encoding === 'utf-8') return (chunk) => chunk ?? new Uint8Array();

  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  return (chunk) => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw new InputError(
        `${origin} is not ${encoding} text throughout. Check "encoding", or save it as UTF-8.`,
      );
    }
  };
}

/**
 * Returns how many bytes these whole characters took up before they were converted to UTF-8.
 *
 * @internal
 */
export function sizeBefore(utf8: Buffer, encoding: Encoding): number {
  if (encoding === 'utf-8') return utf8.length;
  return utf8.toString().length * (encoding === 'windows-1252' ? 1 : 2);
}
