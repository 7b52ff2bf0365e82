// Strings are made once and then drawn, so that a run measures the engine and not the generator.
import { letters, random } from './random.js';

const POOL_SIZE = 1_024;
const FIRST_NAMES = ['Peter', 'Paul', 'Luke', 'John', 'Saul', 'Vicky', 'Kate', 'Julie', 'Sarah', 'Walter'];
const LAST_NAMES = ['Shultz', 'Abrams', 'Spencer', 'White', 'Bartels', 'Walton', 'Smith', 'Jones', 'Noris'];

export const STATES = ['AZ', 'CA', 'ID', 'OR', 'WA', 'WY'];
export const CITIES = ['Phoenix', 'Los Angeles', 'San Francisco', 'Boise', 'Portland', 'Bend', 'Seattle'];
const HOT_CHANNELS = ['Google', 'Facebook', 'Baidu', 'Apple'];

export function pick(choices: readonly string[], bits: number): string {
  return choices[bits % choices.length] ?? '';
}

/** Picks as `pick` does, but from a pool, whose size saves the division. */
export function draw(strings: readonly string[], bits: number): string {
  return strings[bits & (POOL_SIZE - 1)] ?? '';
}

/** Joining gives flat strings, as a parser would. V8 keeps a concatenation as a tree of its parts. */
function pool(id: number, partsOf: (seed: number) => (string | number)[]): string[] {
  return Array.from({ length: POOL_SIZE }, (_, index) => partsOf(id * POOL_SIZE + index).join(''));
}

export const NAMES = pool(1, (seed) => [
  pick(FIRST_NAMES, random(seed, 0)),
  ' ',
  pick(LAST_NAMES, random(seed, 1)),
]);
export const EMAILS = pool(2, (seed) => [letters(seed, 4, 9), '@', letters(-seed, 3, 6), '.com']);
export const CARDS = pool(3, (seed) => [0, 1, 2, 3].map((part) => 1_000 + (random(seed, part) % 9_000)));
export const ITEMS = pool(4, (seed) => [letters(seed, 5, 20)]);
export const DESCRIPTIONS = pool(5, (seed) => [letters(seed, 20, 100)]);
export const CHANNELS = pool(6, (seed) =>
  seed % 2 === 0 ? [pick(HOT_CHANNELS, seed >> 1)] : ['channel-', seed],
);
export const URLS = pool(7, (seed) => [
  'https://www.example.com/',
  letters(seed, 9, 15),
  '/item.htm?query=1',
]);

// The extra texts pad a person, an auction and a bid to Nexmark's mean sizes of 200, 500 and 100 bytes.
export const PERSON_EXTRAS = pool(8, (seed) => [letters(seed, 110, 160)]);
export const AUCTION_EXTRAS = pool(9, (seed) => [letters(seed, 300, 450)]);
export const BID_EXTRAS = pool(10, (seed) => [letters(seed, 55, 80)]);
