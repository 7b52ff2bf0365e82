// Converts dates and times to and from text without Dates or bigints, which cost more than the rest of a
// record. Each function returns undefined for an unusual value, such as a year that does not have four digits.

const SECONDS_PER_DAY = 86_400;
const MS_PER_DAY = 86_400_000;
/** The calendar repeats every 400 years. */
const DAYS_PER_ERA = 146_097;
/** Years are counted from 1 March of the year 0, so that a leap day comes last. */
const DAYS_BEFORE_1970 = 719_468;
const TWO_DIGITS = Array.from({ length: 100 }, (_, number) => String(number).padStart(2, '0'));
const DATE = /^[1-9]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])$/;
const TIME = /^(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?$/;
const DATE_LENGTH = '2026-01-31'.length;
const FRACTION_START = '12:00:00.'.length;
const ZERO = '0'.charCodeAt(0);

export function printDate(days: number): string | undefined {
  const era = Math.floor((days + DAYS_BEFORE_1970) / DAYS_PER_ERA);
  const dayOfEra = days + DAYS_BEFORE_1970 - era * DAYS_PER_ERA;
  const leapDays = quotient(dayOfEra, 1_460) - quotient(dayOfEra, 36_524) + quotient(dayOfEra, 146_096);
  const yearOfEra = quotient(dayOfEra - leapDays, 365);
  const dayOfYear = dayOfEra - (365 * yearOfEra + quotient(yearOfEra, 4) - quotient(yearOfEra, 100));
  const monthFromMarch = quotient(5 * dayOfYear + 2, 153);
  const day = dayOfYear - quotient(153 * monthFromMarch + 2, 5) + 1;
  const month = ((monthFromMarch + 2) % 12) + 1;
  const year = era * 400 + yearOfEra + (month <= 2 ? 1 : 0);
  return year >= 1_000 && year <= 9_999 ? `${year}-${TWO_DIGITS[month]}-${TWO_DIGITS[day]}` : undefined;
}

export function parseDate(text: string): number | undefined {
  if (!DATE.test(text)) return undefined;
  const [year, month, day] = [numberAt(text, 0, 4), numberAt(text, 5, 7), numberAt(text, 8, 10)];
  const ms = Date.UTC(year, month - 1, day);
  // Date would take 30 February for a day in March.
  return day <= 28 || ms < Date.UTC(year, month, 1) ? ms / MS_PER_DAY : undefined;
}

/** A `Clock` converts whole numbers of milliseconds or microseconds. Its timestamps have no zone. */
export class Clock {
  readonly #digits: number;
  readonly #perSecond: number;
  readonly #perDay: number;

  /** `digits` is the number of decimals of a second. */
  constructor(digits: number) {
    this.#digits = digits;
    this.#perSecond = 10 ** digits;
    this.#perDay = SECONDS_PER_DAY * this.#perSecond;
  }

  printTime(units: number): string | undefined {
    if (units < 0 || units >= this.#perDay) return undefined;
    const seconds = quotient(units, this.#perSecond);
    const fraction = String(units - seconds * this.#perSecond).padStart(this.#digits, '0');
    const [hour, minute] = [quotient(seconds, 3_600), quotient(seconds, 60) % 60];
    return `${TWO_DIGITS[hour]}:${TWO_DIGITS[minute]}:${TWO_DIGITS[seconds % 60]}.${fraction}`;
  }

  parseTime(text: string): number | undefined {
    const decimals = Math.max(0, text.length - FRACTION_START);
    if (decimals > this.#digits || !TIME.test(text)) return undefined;
    const seconds = numberAt(text, 0, 2) * 3_600 + numberAt(text, 3, 5) * 60 + numberAt(text, 6, 8);
    const fraction = numberAt(text, FRACTION_START, text.length);
    return seconds * this.#perSecond + fraction * 10 ** (this.#digits - decimals);
  }

  printTimestamp(units: number): string | undefined {
    // A remainder is exact, whereas a quotient may round up to the next day.
    const ofDay = ((units % this.#perDay) + this.#perDay) % this.#perDay;
    const date = printDate(Math.round((units - ofDay) / this.#perDay));
    return date && `${date}T${this.printTime(ofDay)}`;
  }

  parseTimestamp(text: string): number | undefined {
    const days = parseDate(text.slice(0, DATE_LENGTH));
    const ofDay = text[DATE_LENGTH] === 'T' ? this.parseTime(text.slice(DATE_LENGTH + 1)) : undefined;
    if (days === undefined || ofDay === undefined) return undefined;
    const midnight = days * this.#perDay;
    return Number.isSafeInteger(midnight) && Number.isSafeInteger(midnight + ofDay)
      ? midnight + ofDay
      : undefined;
  }
}

function quotient(dividend: number, divisor: number): number {
  return (dividend / divisor) | 0;
}

function numberAt(text: string, start: number, end: number): number {
  let number = 0;
  for (let index = start; index < end; index++) number = number * 10 + text.charCodeAt(index) - ZERO;
  return number;
}
