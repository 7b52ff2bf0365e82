import { Heap } from 'heap-js';
import type { SourceBatch } from '../../api/source.js';
import type { AlignedStep, SplitProgress } from '../operators/split-progress.js';

/** The result of one read of a split. */
export interface Arrival {
  readonly split: number;
  readonly result: IteratorResult<SourceBatch<unknown, unknown>>;
}

interface Paused {
  readonly arrival: Arrival;
  readonly watermark: number;
}

/**
 * Queues the batches that wait for a source's task, at most one for each split. No method visits them all.
 */
export class Arrivals {
  readonly #progress: SplitProgress;
  /** The queue consists of two arrays, since taking the first item of a long array moves all the others. */
  #incoming: Arrival[] = [];
  #outgoing: Arrival[] = [];
  /** Each aligned step has a heap of the batches whose splits it holds back, slowest first. */
  readonly #paused = new Map<AlignedStep, Heap<Paused>>();

  constructor(progress: SplitProgress) {
    this.#progress = progress;
  }

  add(arrival: Arrival): void {
    this.#incoming.push(arrival);
  }

  /** Returns the next batch whose split need not wait for a slower one. */
  take(): Arrival | undefined {
    for (;;) {
      const arrival = this.#takeReleased() ?? this.#takeOldest();
      const holder = arrival && !arrival.result.done && this.#progress.stepHoldingBack(arrival.split);
      if (!holder) return arrival;

      const paused = this.#paused.get(holder) ?? new Heap<Paused>((a, b) => a.watermark - b.watermark);
      this.#paused.set(holder, paused);
      paused.push({ arrival, watermark: holder.watermarkOf(arrival.split) ?? -Infinity });
    }
  }

  #takeReleased(): Arrival | undefined {
    for (const [step, paused] of this.#paused) {
      const slowest = paused.peek();
      if (slowest && !this.#progress.isAhead(step, slowest.arrival.split)) return paused.pop()?.arrival;
    }
    return undefined;
  }

  #takeOldest(): Arrival | undefined {
    if (this.#outgoing.length === 0 && this.#incoming.length > 0) {
      this.#outgoing = this.#incoming.reverse();
      this.#incoming = [];
    }
    return this.#outgoing.pop();
  }
}
