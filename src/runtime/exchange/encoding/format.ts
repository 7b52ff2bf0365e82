// This folder turns records into the bytes that are sent to another slot, and back. A `BatchEncoder` writes each
// record as it arrives, with code that is generated for the record's shape. The format is only sent between slots
// of one version, and never stored, so it may change freely.
//
// A batch has a header and four sections, and needs no other batch to be read:
//
// - The records. Each is a tagged value, a byte of flags, and whichever of a time, key and count the flags announce.
// - The characters of all strings, since one conversion costs much less than one for each string.
// - A line for each shape that is used, with its tag and its field names.
// - A list of the values that have no tag of their own, in the format of snapshots.

/** The header has these words: the records' count, the bytes per character, and each section's length. */
export const HEADER = {
  count: 0,
  width: 4,
  records: 8,
  text: 12,
  shapes: 16,
  others: 20,
  bytes: 24,
} as const;

export const INTEGER = 0;
export const DOUBLE = 1;
/** The tag is followed by the string's place among the recent strings, and its length, as a byte each. */
export const SHORT_STRING = 2;
/** The tag is followed by a place among the recent strings. */
export const RECENT_STRING = 3;
export const LONG_STRING = 4;
export const NULL = 5;
export const UNDEFINED = 6;
export const TRUE = 7;
export const FALSE = 8;
export const ARRAY = 9;
export const DATE = 10;
/** The value is the next in the batch's list of other values. */
export const OTHER = 11;
/** The tags from this one on stand for shapes, and are followed by the values of the shape's fields. */
export const FIRST_SHAPE = 16;

export const HAS_TIME = 1;
export const HAS_KEY = 2;
export const IS_OWN_KEY = 4;
export const HAS_COUNT = 8;

export const RECENT_STRINGS = 256;
export const SHORT_STRING_MAX = 255;
export const FIELDS_MAX = 64;

/** Unlike UTF-8, these encodings keep half a surrogate pair, and give each character a fixed width. */
export function encodingOf(width: number): 'latin1' | 'utf16le' {
  return width === 1 ? 'latin1' : 'utf16le';
}

export function viewOf({ buffer, byteOffset, byteLength }: Uint8Array): DataView {
  return new DataView(buffer, byteOffset, byteLength);
}
