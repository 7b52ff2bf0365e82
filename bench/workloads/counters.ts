// Each emits a key's count so far for every event. Whatever their order, a key's rows count from 1 up.
import { draw, PERSON_EXTRAS } from '../events/pools.js';
import { random } from '../events/random.js';
import { fold, foldText } from '../tally.js';
import type { Loop, Workload } from './workload.js';

const KEYS = 1_000_000;

interface Count<Key> {
  readonly key: Key;
  readonly sum: number;
}

function counting<Key>(emit: (row: Count<Key>) => void): (key: Key) => void {
  const counts = new Map<Key, number>();
  return (key) => {
    const sum = (counts.get(key) ?? 0) + 1;
    counts.set(key, sum);
    emit({ key, sum });
  };
}

const keyAt = (n: number): number => random(n, 0) % KEYS;

function countingKeys(emit: (row: Count<number>) => void): Loop<number> {
  const count = counting(emit);
  return { add: (n) => count(keyAt(n)) };
}

export const counter: Workload<number, Count<number>> = {
  input: 'numbers',
  job: (numbers) =>
    numbers
      .map(keyAt)
      .keyBy((key) => key)
      .process<Count<number>>((ctx) => {
        const count = ctx.valueState<number>('count');
        return {
          onRecord(key, out) {
            const sum = (count.get() ?? 0) + 1;
            count.set(sum);
            out.emit({ key, sum });
          },
        };
      }),
  loop: countingKeys,
  hash: ({ key, sum }) => fold(fold(0, key), sum),
};

/** Keeps a text of about 135 letters beside each count, so that the state soon outgrows a small cache. */
export const uncachedCounter: Workload<number, Count<number>> = {
  ...counter,
  job: (numbers) =>
    numbers
      .map(keyAt)
      .keyBy((key) => key)
      .process<Count<number>>((ctx) => {
        const profile = ctx.valueState<{ sum: number; text: string }>('profile');
        return {
          onRecord(key, out) {
            const { sum, text } = profile.get() ?? { sum: 0, text: draw(PERSON_EXTRAS, key) };
            profile.set({ sum: sum + 1, text });
            out.emit({ key, sum: sum + 1 });
          },
        };
      }),
};

export const wordCount: Workload<string, Count<string>> = {
  input: 'lines',
  job: (lines) =>
    lines
      .flatMap((line) => line.split(' '))
      .keyBy((word) => word)
      .sum(() => 1),
  loop(emit) {
    const count = counting(emit);
    return {
      add(line) {
        for (const word of line.split(' ')) count(word);
      },
    };
  },
  hash: ({ key, sum }) => fold(foldText(0, key), sum),
};
