import { Heap } from 'heap-js';

interface Entry {
  readonly split: number;
  readonly watermark: number;
}

/**
 * Finds the split with the lowest watermark without visiting the others. A split's watermark never falls,
 * so an outdated entry can only be too low, and is corrected when it reaches the top of the heap.
 */
export class SlowestSplit {
  readonly #watermarkOf: (split: number) => number | undefined;
  readonly #heap = new Heap<Entry>(compare);
  readonly #members = new Set<number>();

  /** A split for which `watermarkOf` returns undefined drops out until it is added again. */
  constructor(watermarkOf: (split: number) => number | undefined) {
    this.#watermarkOf = watermarkOf;
  }

  add(split: number): void {
    if (this.#members.has(split)) return;
    this.#members.add(split);
    this.#heap.push({ split, watermark: -Infinity });
  }

  find(): Entry | undefined {
    for (let top = this.#heap.peek(); top; top = this.#heap.peek()) {
      const watermark = this.#watermarkOf(top.split);
      if (watermark === top.watermark) return top;
      this.#heap.pop();
      if (watermark === undefined) this.#members.delete(top.split);
      else this.#heap.push({ split: top.split, watermark });
    }
    return undefined;
  }
}

function compare(a: Entry, b: Entry): number {
  if (a.watermark === b.watermark) return a.split - b.split;
  return a.watermark < b.watermark ? -1 : 1;
}
