import { Heap } from 'heap-js';
import type { SourceBatch } from '../../../api/source.js';
import type { AlignedStep, SplitProgress } from '../../operators/split-progress.js';

/** The result of one read of a split. */
export interface FetchedBatch {
  readonly split: number;
  readonly result: IteratorResult<SourceBatch<unknown, unknown>>;
}

interface Paused {
  readonly fetched: FetchedBatch;
  readonly watermark: number;
}

/**
 * Queues the batches that wait for a source's task, at most one for each split. No method visits them all.
 */
export class FetchedBatches {
  readonly #progress: SplitProgress;
  /** The queue consists of two arrays, since taking the first item of a long array moves all the others. */
  #incoming: FetchedBatch[] = [];
  #outgoing: FetchedBatch[] = [];
  /** Each aligned step has a heap of the batches whose splits it holds back, slowest first. */
  readonly #paused = new Map<AlignedStep, Heap<Paused>>();

  constructor(progress: SplitProgress) {
    this.#progress = progress;
  }

  add(fetched: FetchedBatch): void {
    this.#incoming.push(fetched);
  }

  /** Returns the next batch whose split need not wait for a slower one. */
  take(): FetchedBatch | undefined {
    for (;;) {
      const fetched = this.#takeReleased() ?? this.#takeOldest();
      const holder = fetched && !fetched.result.done && this.#progress.stepHoldingBack(fetched.split);
      if (!holder) return fetched;

      const paused = this.#paused.get(holder) ?? new Heap<Paused>((a, b) => a.watermark - b.watermark);
      this.#paused.set(holder, paused);
      paused.push({ fetched, watermark: holder.watermarkOf(fetched.split) ?? -Infinity });
    }
  }

  #takeReleased(): FetchedBatch | undefined {
    for (const [step, paused] of this.#paused) {
      const slowest = paused.peek();
      if (slowest && !this.#progress.isAhead(step, slowest.fetched.split)) return paused.pop()?.fetched;
    }
    return undefined;
  }

  #takeOldest(): FetchedBatch | undefined {
    if (this.#outgoing.length === 0 && this.#incoming.length > 0) {
      this.#outgoing = this.#incoming.reverse();
      this.#incoming = [];
    }
    return this.#outgoing.pop();
  }
}
