// Writes scalars into the buffer of the encoder that is at work. Each function takes an index and returns the
// index after what it wrote, or REFUSED. A caller first makes sure that the index is at most `output.limit`.

/** An encoder returns this for a record that does not fit, or that is the plain path's to write. */
export const REFUSED = -1;
/** The margin beyond the limit holds any number or date, and the punctuation around it. */
const MARGIN_BYTES = 64;
/** Larger records are left to the plain path, which searches them for repeated parts. */
const RECORD_BYTES_MAX = 64 * 1024;
const BILLION = 1e9;
const MILLION = 1e6;
const ZERO = 0x30;

/** Each word holds the four digits of its index. */
const FOUR_DIGITS = Int32Array.from({ length: 10_000 }, (_, value) => {
  let word = 0x30303030;
  for (let shift = 24, rest = value; rest > 0; shift -= 8, rest = Math.floor(rest / 10))
    word += (rest % 10) << shift;
  return word;
});

export const output = {
  bytes: Buffer.alloc(0) as Buffer,
  view: new DataView(new ArrayBuffer(0)) as DataView,
  limit: 0,
};

/** Directs the output to a buffer, for one record that starts at `offset`. */
export function beginRecord(bytes: Buffer, offset: number): void {
  if (bytes !== output.bytes) {
    output.bytes = bytes;
    output.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }
  output.limit = Math.min(bytes.length - MARGIN_BYTES, offset + RECORD_BYTES_MAX);
}

/** Writes ASCII that fits into the margin. */
export function writeShortAscii(text: string, start: number): number {
  const { bytes } = output;
  for (let index = 0; index < text.length; index++) bytes[start + index] = text.charCodeAt(index);
  return start + text.length;
}

/** Writes well-formed text of any length. */
export function writeText(text: string, start: number): number {
  const end = start + output.bytes.write(text, start);
  // Text that was truncated at the end of the buffer lies beyond the limit too.
  return end <= output.limit ? end : REFUSED;
}

/** Writes a number as `String` does, if it is finite. */
export function writeNumber(value: number, start: number): number {
  if (value >= 0 && (value | 0) === value) return writeInteger(value | 0, start);
  const size = Math.abs(value);
  let index = start;
  if (value < 0) output.bytes[index++] = 0x2d; /* - */

  if (size < 1e15 && Number.isInteger(size)) {
    if (size < BILLION) return writeInteger(size | 0, index);
    const high = Math.floor(size / 1e8);
    const low = (size - high * 1e8) | 0;
    return writeFourDigits(low % 10_000, writeFourDigits((low / 10_000) | 0, writeInteger(high | 0, index)));
  }
  // No two decimals of up to 15 digits are the same double, so one that gives this number is its shortest.
  const millionths = Math.round(size * MILLION);
  if (size < BILLION && millionths / MILLION === size) return writeDecimal(size | 0, millionths, index);
  return Number.isFinite(value) ? writeShortAscii(String(value), start) : REFUSED;
}

function writeDecimal(whole: number, millionths: number, start: number): number {
  const { bytes } = output;
  const fraction = (millionths - whole * MILLION) | 0;
  const point = writeInteger(whole, start);
  // The first of these seven digits only holds the place of the point.
  let end = writeInteger(MILLION + fraction, point);
  bytes[point] = 0x2e; /* . */
  while (bytes[end - 1] === ZERO) end--;
  return end;
}

/** Writes an integer from 0 to 2^31 - 1. */
function writeInteger(value: number, start: number): number {
  if (value < 10_000) return writeLeadingDigits(value, start);
  const high = (value / 10_000) | 0;
  const index =
    high < 10_000
      ? writeLeadingDigits(high, start)
      : writeFourDigits(high % 10_000, writeLeadingDigits((high / 10_000) | 0, start));
  return writeFourDigits(value - high * 10_000, index);
}

function writeLeadingDigits(value: number, start: number): number {
  const zeros = value < 100 ? (value < 10 ? 3 : 2) : value < 1_000 ? 1 : 0;
  output.view.setInt32(start, (FOUR_DIGITS[value] as number) >> (8 * zeros), true);
  return start + 4 - zeros;
}

function writeFourDigits(value: number, start: number): number {
  output.view.setInt32(start, FOUR_DIGITS[value] as number, true);
  return start + 4;
}

/** Returns whether this is a valid Date that every format writes as its ISO text. */
export function isPlainDate(value: unknown): value is Date {
  return (
    value instanceof Date &&
    Object.getPrototypeOf(value) === Date.prototype &&
    value.toJSON === Date.prototype.toJSON &&
    !Number.isNaN(value.getTime())
  );
}
