import { itemAt } from '../../support/lists.js';
import { borrowBatch, copyBatch, withOwnership, type Batch } from '../batch/batch.js';
import type { OperatorInput, Output, Outputs, StepCounters, Work } from './operator.js';
import type { Tap } from './tap.js';

/** A reader is an edge or a chained step. `side` names the side output that it reads, if any. */
export interface Reader {
  readonly input: OperatorInput;
  readonly side: string | undefined;
  /** A reader that borrows changes no record, and accepts a batch that `isBorrowed`. */
  readonly borrows: boolean;
}

/** Records go to the readers of one output. Watermarks and idleness go to all. */
export class StepOutputs implements Outputs {
  readonly #inputs: readonly OperatorInput[];
  readonly #counters: StepCounters;
  readonly #main: Pick<Output, 'process'>;
  readonly #tap: Tap;
  readonly #sides = new Map<string, Pick<Output, 'process'>>();

  constructor(readers: readonly Reader[], tap: Tap, counters: StepCounters) {
    const readersOf = (name: string | undefined): Pick<Output, 'process'> => {
      const all = readers.filter(({ side }) => side === name);
      const only = all.length === 1 ? itemAt(all, 0).input : undefined;
      return {
        process(batch) {
          counters.recordsOut += batch.values.length;
          return only ? only.process(batch) : fanOut(all, batch);
        },
      };
    };
    this.#counters = counters;
    this.#inputs = readers.map(({ input }) => input);
    this.#main = readersOf(undefined);
    this.#tap = tap;
    for (const { side } of readers) if (side !== undefined) this.#sides.set(side, readersOf(side));
  }

  process(batch: Batch): Work {
    return this.#tap.pass(batch, this.#main);
  }

  side(name: string): Pick<Output, 'process'> | undefined {
    return this.#sides.get(name);
  }

  *advance(watermark: number): Work {
    this.#counters.outputWatermark = Math.max(this.#counters.outputWatermark, watermark);
    for (const input of this.#inputs) yield* input.advance(watermark);
  }

  setIdle(isIdle: boolean): void {
    this.#counters.isIdle = isIdle;
    for (const input of this.#inputs) input.setIdle(isIdle);
  }
}

/** Every reader but the last gets copies of the records, or borrows them, so none sees another's changes. */
function* fanOut(readers: readonly Reader[], batch: Batch): Work {
  for (const reader of readers) {
    if (reader === readers.at(-1)) yield* reader.input.process(withOwnership(batch, false));
    else yield* reader.input.process(reader.borrows ? borrowBatch(batch) : copyBatch(batch));
  }
}
