// The input of the word count.
import { linkSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { letters, random } from './random.js';

export const WORDS_PER_LINE = 10;
const BOOKS = 8;
const VOCABULARY = 50_000;
const LINES_UNTIL_REPEAT = 50_000;

/** Fills a new folder with equal books that have `words` words together, a multiple of 80. */
export function writeBooks(folder: string, words: number): void {
  const lineCount = words / WORDS_PER_LINE / BOOKS;
  if (!Number.isInteger(lineCount)) {
    throw new Error(`The word count needs a multiple of ${WORDS_PER_LINE * BOOKS} events, not ${words}.`);
  }
  const vocabulary = Array.from({ length: VOCABULARY }, (_, rank) => letters(rank, 2, 10));
  // By Zipf's law, as in real text: a word's frequency falls with its rank.
  const wordAt = (line: number, index: number): string | undefined =>
    vocabulary[Math.floor(VOCABULARY ** (random(line, index) / 2 ** 31)) - 1];
  const lines = Array.from({ length: Math.min(lineCount, LINES_UNTIL_REPEAT) }, (_, line) => {
    return `${Array.from({ length: WORDS_PER_LINE }, (_, index) => wordAt(line, index)).join(' ')}\n`;
  });
  const repeated = lines.join('').repeat(Math.floor(lineCount / lines.length));

  mkdirSync(folder);
  const first = join(folder, 'book-0.txt');
  writeFileSync(first, repeated + lines.slice(0, lineCount % lines.length).join(''));
  for (let book = 1; book < BOOKS; book++) linkSync(first, join(folder, `book-${book}.txt`));
}
