import { describeValue } from '../../api/checks.js';
import type { WatermarksOperation } from '../../graph/graph.js';
import { listOfTimes } from './batch-builder.js';
import type { Batch, Operator, Output, TaskServices, Work } from './operator.js';

/**
 * Each split has its own watermark and the slowest one counts, so a result does not depend on which
 * files or partitions happen to share a subtask.
 */
export class WatermarksOperator implements Operator {
  readonly #operation: WatermarksOperation;
  readonly #task: TaskServices;
  readonly #next: Output;
  readonly #newestBySplit = new Map<number, number>();
  #watermark = -Infinity;

  constructor(operation: WatermarksOperation, task: TaskServices, next: Output) {
    this.#operation = operation;
    this.#task = task;
    this.#next = next;
  }

  *process({ values }: Batch): Work {
    yield* this.#next.process({ values, times: this.#timesOf(values) });
    yield* this.#raiseTo(this.#slowestSplit());
  }

  /** Replaces the watermarks from before, except the last. A source also calls it when a split ends. */
  advance(watermark: number): Work {
    return this.#raiseTo(watermark === Infinity ? Infinity : this.#slowestSplit());
  }

  #timesOf(values: readonly unknown[]): number[] {
    const { timestampOf } = this.#operation;
    const split = this.#task.splits.current;
    let newest = this.#newestBySplit.get(split) ?? -Infinity;
    const times = listOfTimes(values.length);
    for (let index = 0; index < values.length; index++) {
      const time = toTime(timestampOf(values[index]));
      if (time > newest) newest = time;
      times[index] = time;
    }
    this.#newestBySplit.set(split, newest);
    return times;
  }

  #slowestSplit(): number {
    let slowest = Infinity;
    for (const split of this.#task.splits.unfinished) {
      const newest = this.#newestBySplit.get(split);
      if (newest === undefined) return -Infinity;
      slowest = Math.min(slowest, newest);
    }
    return slowest - this.#operation.outOfOrdernessMs - 1;
  }

  *#raiseTo(watermark: number): Work {
    if (watermark <= this.#watermark) return;
    this.#watermark = watermark;
    this.#task.counters.watermark = watermark;
    yield* this.#next.advance(watermark);
  }
}

function toTime(timestamp: unknown): number {
  const time = typeof timestamp !== 'number' && timestamp instanceof Date ? timestamp.getTime() : timestamp;
  if (typeof time === 'number' && Math.abs(time) <= Number.MAX_SAFE_INTEGER) return Math.floor(time);
  throw new TypeError(
    `A record's timestamp is ${describeValue(time)}. Return milliseconds since 1970, or a valid Date.`,
  );
}
