// The job's input: numbers in a few splits, which grow until they are ended.
import type { Source, Split } from '../../src/api/source.js';
import type { Host } from './host.js';
import type { World } from './world.js';

export const SPLITS = 3;
const KEYS = 5;
const MS_PER_RECORD = 400;
const POLL_MS_MAX = 1_200;
/** A reader that is behind gets several small batches in a row, which use up its credits. */
const CATCH_UP_MS_MAX = 30;
const BATCHES_TO_CATCH_UP = 3;

/** A split's id is its index, and its position is how many of its records have been read. */
export type NumberSplit = Split<number>;

/**
 * A record is read with a `count` of 1 and its number as `sum`. The keyed step turns them into the totals of
 * its key.
 */
export interface Order {
  readonly number: number;
  readonly count: number;
  readonly sum: number;
}

export const keyOf = (number: number) => number % KEYS;
export const splitOf = (number: number) => number % SPLITS;

export function numbersOf(split: string, from: number, to: number) {
  const numbers: number[] = [];
  for (let position = from; position < to; position++) numbers.push(position * SPLITS + Number(split));
  return numbers;
}

export class Input {
  readonly #world: World;
  #end = Infinity;

  constructor(world: World) {
    this.#world = world;
  }

  /** How many records the input has had in all, once it has ended. */
  get total() {
    return this.#end * SPLITS;
  }

  end() {
    this.#end = this.#available;
  }

  sourceFrom(client: Host): Source<Order, number> {
    return {
      name: 'numbers',
      splits: ({ restored }) =>
        restored ?? Array.from({ length: SPLITS }, (_, index) => ({ id: String(index), position: 0 })),
      open: ({ signal }) => ({ read: (split) => this.#read(split, client, signal) }),
    };
  }

  get #available() {
    return Math.min(this.#end, Math.floor(this.#world.timeline.now / MS_PER_RECORD));
  }

  async *#read({ id, position }: NumberSplit, client: Host, signal: AbortSignal) {
    const { chance } = this.#world;
    while (position < this.#end) {
      const isBehind = position < this.#available;
      await client.sleep(
        isBehind ? chance.between(1, CATCH_UP_MS_MAX) : chance.between(MS_PER_RECORD, POLL_MS_MAX),
      );
      if (signal.aborted) return;
      const backlog = this.#available - position;
      const size = Math.min(backlog, Math.max(4, Math.ceil(backlog / BATCHES_TO_CATCH_UP)));
      const records = numbersOf(id, position, position + size).map((number) => ({
        number,
        count: 1,
        sum: number,
      }));
      position += size;
      if (size > 0) yield { records, position };
    }
  }
}
