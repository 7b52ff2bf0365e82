// Summarizes a parsed value in one traversal, which tells whether its text must be searched for losses.

/** A duplicate field takes at least this much more text, as in `"":0,`. So does a number that was rounded. */
const LOSS_LENGTH_MIN = 5;
/** Below this, an integer needs a point and four more digits before any is rounded away. */
const SHORT_INTEGER_END = 1e13;
/** Below this, a fraction has at most 10 digits and a point, while a rounded number has 16 digits or more. */
const SHORT_DIGITS_END = 1e10;
const DECIMALS_MAX = 8;
const TINY_END = 1e-300;

export class ValueSummary {
  /** `fieldCount` counts the fields at all levels. */
  fieldCount = 0;
  hasUnsafeNumber = false;
  hasInfinity = false;
  /** `hasTinyNumber` says whether a number is zero or nearly so, and may have been too small for a double. */
  hasTinyNumber = false;
  /**
   * `isLossless` says whether the text is too short to hold anything that the value lacks, as most compact
   * JSON is.
   */
  readonly isLossless: boolean;
  readonly #text: string;
  #hasDoubtfulNumber = false;
  /** This is the index in the text at which the last long number ends. */
  #longNumberEnd = 0;

  constructor(value: unknown, text: string) {
    this.#text = text;
    this.isLossless = text.length - this.#lengthOf(value) < LOSS_LENGTH_MIN && !this.#hasDoubtfulNumber;
  }

  /** Returns a lower bound on the length of any JSON for the value. */
  #lengthOf(value: unknown): number {
    if (typeof value === 'string') return value.length + 2;
    if (typeof value === 'number')
      return value < 0 ? 1 + this.#numberLength(-value) : this.#numberLength(value);
    if (typeof value !== 'object' || value === null) return value === false ? 5 : 4;

    // Each part is followed by a comma or by the closing bracket.
    let length = 1;
    if (Array.isArray(value)) {
      for (let index = 0; index < value.length; index++) length += this.#lengthOf(value[index]) + 1;
    } else {
      for (const name in value) {
        const field = (value as Record<string, unknown>)[name];
        this.fieldCount++;
        length += name.length + 4 + (typeof field === 'string' ? field.length + 2 : this.#lengthOf(field));
      }
    }
    return Math.max(length, 2);
  }

  #numberLength(size: number): number {
    if (size < TINY_END) this.hasTinyNumber = true;
    if (Number.isInteger(size) && size < SHORT_INTEGER_END) return integerLength(size);
    for (let decimals = 1, scale = 10; decimals <= DECIMALS_MAX; decimals++, scale *= 10) {
      const digits = Math.round(size * scale);
      if (digits >= SHORT_DIGITS_END) break;
      // The number may be written with a point or an exponent, as in 0.001 or 1e-3.
      if (digits / scale === size)
        return Math.min(Math.max(digitCount(digits), decimals + 1) + 1, digitCount(digits) + 3);
    }
    if (size > Number.MAX_SAFE_INTEGER) this.hasUnsafeNumber = this.#hasDoubtfulNumber = true;
    if (size === Infinity) this.hasInfinity = true;
    return this.#hasDoubtfulNumber ? 1 : this.#longNumberLength(String(size));
  }

  /** Most programs write a double with the digits that JavaScript gives it, and then none was rounded away. */
  #longNumberLength(digits: string): number {
    const text = this.#text;
    const start = text.indexOf(digits, this.#longNumberEnd);
    this.#longNumberEnd = start + digits.length;
    const isFound =
      start > 0 &&
      ':,[- '.includes(text.charAt(start - 1)) &&
      ',]}'.includes(text.charAt(this.#longNumberEnd));
    if (!isFound) this.#hasDoubtfulNumber = true;
    return digits.length;
  }
}

/** An exponent is shorter than three zeros or more, as in 5e3. */
function integerLength(integer: number): number {
  if (integer < 1_000 || !Number.isInteger(integer / 1_000)) return digitCount(integer);
  let leading = integer / 1_000;
  while (Number.isInteger(leading / 10)) leading /= 10;
  return digitCount(leading) + 2;
}

function digitCount(integer: number): number {
  if (integer >= 1e8) return 8 + digitCount(integer / 1e8);
  if (integer >= 1e4) return 4 + digitCount(integer / 1e4);
  if (integer >= 100) return integer >= 1_000 ? 4 : 3;
  return integer >= 10 ? 2 : 1;
}
