import { describeValue } from '../../api/checks.js';
import type { WatermarksOperation } from '../../api/graph.js';
import { listOfTimes } from './batch-builder.js';
import { IdleSplits } from './idle-splits.js';
import type { Batch, Inlet, Operator, TaskServices, Work } from './operator.js';
import { specialise } from '../../support/specialise.js';

/**
 * Each split has its own watermark and the slowest one counts, so a result does not depend on which
 * files or partitions happen to share a subtask.
 */
export class WatermarksOperator implements Operator {
  readonly #operation: WatermarksOperation;
  readonly #task: TaskServices;
  readonly #next: Inlet;
  readonly #findTimes = specialise(findTimes);
  readonly #newestBySplit = new Map<number, number>();
  readonly #idleSplits: IdleSplits | undefined;
  #watermark = -Infinity;
  #isIdle = false;

  constructor(operation: WatermarksOperation, task: TaskServices, next: Inlet) {
    const { idleAfterMs, alignment } = operation;
    this.#operation = operation;
    this.#task = task;
    this.#next = next;
    if (idleAfterMs !== undefined) this.#idleSplits = new IdleSplits(idleAfterMs, task, () => this.#update());
    if (alignment)
      task.splits.align({ ...alignment, watermarkOf: (split) => this.#activeWatermarkOf(split) });
  }

  open(): void {
    this.#idleSplits?.start();
  }

  *process({ values }: Batch): Work {
    if (values.length === 0) return;
    this.#idleSplits?.heardFrom(this.#task.splits.current);
    this.#tellIdle(false);
    yield* this.#next.process({ values, times: this.#timesOf(values) });
    yield* this.#update();
  }

  /** Replaces the watermarks from before, except the last. A source also calls it when a split ends or is found. */
  advance(watermark: number): Work {
    return watermark === Infinity ? this.raiseTo(Infinity) : this.#update();
  }

  /** Idleness from before is replaced too. */
  setIdle(): void {}

  *raiseTo(watermark: number): Work {
    if (watermark <= this.#watermark) return;
    this.#tellIdle(false);
    this.#watermark = watermark;
    this.#task.counters.watermark = watermark;
    yield* this.#next.advance(watermark);
  }

  #timesOf(values: readonly unknown[]): number[] {
    const split = this.#task.splits.current;
    const times = listOfTimes(values.length);
    const newest = this.#findTimes(this.#operation.timestampOf, toTime, values, times);
    this.#newestBySplit.set(split, Math.max(newest, this.#newestBySplit.get(split) ?? -Infinity));
    return times;
  }

  /** When all splits are idle, nothing is awaited from any, so the fastest counts. */
  *#update(): Work {
    const { splits } = this.#task;
    const { unfinished, expectsMore } = splits;
    splits.slowest = undefined;
    if (expectsMore && unfinished.size === 0) return yield* this.#awaitSplits();
    let slowestActive = Infinity;
    let fastest = -Infinity;
    for (const split of unfinished) {
      const watermark = this.#watermarkOf(split);
      fastest = Math.max(fastest, watermark);
      if (watermark >= slowestActive || this.#idleSplits?.has(split)) continue;
      slowestActive = watermark;
      splits.slowest = split;
    }
    const areAllIdle = unfinished.size > 0 && slowestActive === Infinity;
    yield* this.raiseTo(areAllIdle ? fastest : slowestActive);
    this.#tellIdle(areAllIdle && this.#watermark < Infinity);
  }

  /** With all its splits read, a subtask is idle until it finds another. */
  *#awaitSplits(): Work {
    let fastest = -Infinity;
    for (const split of this.#newestBySplit.keys()) fastest = Math.max(fastest, this.#watermarkOf(split));
    this.#newestBySplit.clear();
    yield* this.raiseTo(fastest);
    this.#tellIdle(this.#watermark < Infinity);
  }

  #watermarkOf(split: number): number {
    return (this.#newestBySplit.get(split) ?? -Infinity) - this.#operation.outOfOrdernessMs - 1;
  }

  #activeWatermarkOf(split: number): number | undefined {
    const isActive = this.#newestBySplit.has(split) && !this.#idleSplits?.has(split);
    return isActive && this.#watermark < Infinity ? this.#watermarkOf(split) : undefined;
  }

  #tellIdle(isIdle: boolean): void {
    if (isIdle === this.#isIdle) return;
    this.#isIdle = isIdle;
    this.#next.setIdle(isIdle);
  }
}

/** Fills in the times, and gives the newest. */
function findTimes(
  timestampOf: (record: unknown) => unknown,
  checked: typeof toTime,
  records: readonly unknown[],
  times: number[],
): number {
  let newest = -Infinity;
  for (let index = 0; index < records.length; index++) {
    const time = checked(timestampOf(records[index]));
    if (time > newest) newest = time;
    times[index] = time;
  }
  return newest;
}

function toTime(timestamp: unknown): number {
  const time = typeof timestamp !== 'number' && timestamp instanceof Date ? timestamp.getTime() : timestamp;
  if (typeof time === 'number' && Math.abs(time) <= Number.MAX_SAFE_INTEGER) return Math.floor(time);
  throw new TypeError(
    `A record's timestamp is ${describeValue(time)}. Return milliseconds since 1970, or a valid Date.`,
  );
}
