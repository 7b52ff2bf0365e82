// Helpers for the parsers of `name: value` and `NAME=value` files.
import { InputError } from '../../support/errors.js';

const SETTINGS_MAX = 5_000;

export function isBlankOrComment(line: string): boolean {
  return /^\s*(#|$)/.test(line);
}

/** Returns the index of the quote that closes the one at the start of `text`, or -1. */
export function closingQuote(text: string): number {
  const [quote] = text;
  for (let index = 1; index < text.length; index++) {
    if (quote === '"' && text[index] === '\\') index++;
    else if (text[index] === quote) return index;
  }
  return -1;
}

/** A `#` starts a comment only after a space, since a password may hold one. */
export function withoutComment(unquoted: string): string {
  const start = unquoted.search(/\s#/);
  return (start === -1 ? unquoted : unquoted.slice(0, start)).trim();
}

export function requireFewSettings(count: number, where: string): void {
  if (count > SETTINGS_MAX)
    throw new InputError(`${where} has more settings than the limit of ${SETTINGS_MAX}.`);
}
