import { optional } from '../options.js';

/** The file source and the file sink share these rules for their CSV options. */
export const CSV_RULES = {
  columns: optional({
    expected: 'an array of names that all differ',
    accepts: (value) =>
      Array.isArray(value) &&
      value.length > 0 &&
      value.every((name) => typeof name === 'string') &&
      new Set(value).size === value.length,
  }),
  delimiter: optional({
    expected: 'one character other than a quote or a line break',
    accepts: (value) => typeof value === 'string' && /^[^"\r\n]$/.test(value),
  }),
};
