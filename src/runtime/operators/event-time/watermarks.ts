// The watermarks step gives records their event time, and says how far that time has come. Each split has its
// own watermark and the slowest one counts, so a result does not depend on which files or partitions happen
// to share a subtask.
import { describeValue } from '../../../api/checks.js';
import type { WatermarksOperation } from '../../../api/graph.js';
import type { TimeProblem } from '../../../rest/job-view.js';
import type { SubtaskProgress } from '../../../storage/snapshot/progress.js';
import { specialise } from '../../../support/specialise.js';
import { listOfTimes } from '../../batch/batch-builder.js';
import { withTimes, type Batch } from '../../batch/batch.js';
import type {
  OperatorInput,
  Operator,
  OperatorSetup,
  RestoredStep,
  TaskServices,
  Work,
} from '../operator.js';
import { UNKNOWN_SPLIT } from '../split-progress.js';
import { IdleSplits } from './idle-splits.js';
import { OutlierFinder } from './outlier-finder.js';
import { SlowestSplit } from './slowest-split.js';
import { SplitTime } from './split-time.js';
import { TimeWarnings } from './time-warnings.js';

/**
 * If `maxJump` is not set, a record is suspected of being an outlier when it is this far beyond
 * `outOfOrderness`.
 */
const SUSPECT_JUMP_MS = 60_000;

interface SplitState {
  readonly time: SplitTime;
  readonly outliers: OutlierFinder;
}

export class WatermarksOperator implements Operator {
  readonly #operation: WatermarksOperation;
  readonly #task: TaskServices;
  readonly #next: OperatorInput;
  readonly #findTimes = specialise(findTimes);
  readonly #warnings: TimeWarnings;
  readonly #idleSplits: IdleSplits | undefined;
  /** An unfinished split is listed from its first record on. */
  readonly #states = new Map<number, SplitState>();
  readonly #slowest = new SlowestSplit((split) => this.#activeWatermarkOf(split));
  /** Alignment leaves out the splits that have produced no record yet. */
  readonly #slowestStarted = new SlowestSplit((split) => this.#alignedWatermarkOf(split));
  #fastestFinished = -Infinity;
  /** A split that ends before `maxJump` trusts its first record leaves that record to the next split. */
  #unconfirmed: SplitTime | undefined;
  /** Where splits are found one by one, as files in a folder, an outlier in one may only show in the next. */
  #lastOutliers: OutlierFinder | undefined;
  #watermark = -Infinity;
  #isIdle = false;

  constructor(operation: WatermarksOperation, setup: OperatorSetup) {
    const { idleAfterMs, alignment } = operation;
    const { task, next } = setup;
    this.#operation = operation;
    this.#task = task;
    this.#next = next;
    this.#warnings = new TimeWarnings(operation, setup);
    if (idleAfterMs !== undefined) this.#idleSplits = new IdleSplits(idleAfterMs, task, () => this.#update());
    task.splits.watch({
      added: (split) => this.#slowest.add(split),
      finished: (split) => this.#forget(split),
    });
    if (!alignment) return;
    task.splits.align({
      ...alignment,
      watermarkOf: (split) => this.#alignedWatermarkOf(split),
      slowestWatermark: () => this.#slowestStarted.find()?.watermark ?? Infinity,
    });
  }

  get timeProblem(): TimeProblem | undefined {
    return this.#warnings.problem;
  }

  get progress(): SubtaskProgress {
    const splitTimes = [...this.#states].flatMap(([split, { time }]): [string, number][] => {
      const id = this.#task.splits.unfinished.get(split);
      return id === undefined || time.newest === -Infinity ? [] : [[id, time.newest]];
    });
    return splitTimes.length > 0 ? { splitTimes } : {};
  }

  open(restored: RestoredStep | undefined): void {
    this.#idleSplits?.start();
    const saved = new Map(restored?.progress.splitTimes);
    if (saved.size === 0) return;
    for (const [split, id] of this.#task.splits.unfinished) {
      const newest = id === undefined ? undefined : saved.get(id);
      if (newest !== undefined) this.#start(split, newest);
    }
    // A split that stays silent must not hold the watermark back further than it did before the restart.
    this.#task.post(() => this.#update());
  }

  *process(batch: Batch): Work {
    const { values } = batch;
    if (values.length === 0) return;
    const times = listOfTimes(values.length);
    const newest = this.#findTimes(this.#operation.timestampOf, toTime, values, times);
    yield* this.processTimed(withTimes(batch, times), newest);
  }

  /** Takes a batch that has its new times already, and is not empty. `newest` is the greatest of them. */
  *processTimed(batch: Batch, newest: number): Work {
    const split = this.#task.splits.current;
    this.#idleSplits?.markActive(split);
    this.#setOutputIdle(false);
    // Restored records may come from any split, so their times do not show how far one has come.
    if (split !== UNKNOWN_SPLIT) this.#track(split, batch.values, batch.times as number[], newest);
    yield* this.#next.process(batch);
    yield* this.#update();
  }

  /**
   * Replaces every upstream watermark but the final one. A source also calls this when a split ends or is
   * found.
   */
  advance(watermark: number): Work {
    return watermark === Infinity ? this.raiseTo(Infinity) : this.#update();
  }

  /** Upstream idleness is ignored, since this step decides its own. */
  setIdle(): void {}

  *raiseTo(watermark: number): Work {
    if (watermark <= this.#watermark) return;
    this.#setOutputIdle(false);
    this.#watermark = watermark;
    this.#task.counters.watermark = watermark;
    yield* this.#next.advance(watermark);
  }

  #track(split: number, records: readonly unknown[], times: readonly number[], newest: number): void {
    const { time, outliers } = this.#states.get(split) ?? this.#start(split, -Infinity);
    time.advance(times, newest, this.#task.now());
    // An idle split has dropped out of both heaps, and counts again from this record.
    this.#slowest.add(split);
    if (this.#operation.alignment) this.#slowestStarted.add(split);

    const outlier = outliers.find(records, times, newest);
    const reached = Math.max(time.newest, this.#watermark + this.#operation.outOfOrdernessMs + 1);
    if (outlier) this.#warnings.reportOutlier(outlier, reached >= outlier.time);
    this.#warnings.checkBatch(records, times, newest);
  }

  #start(split: number, newest: number): SplitState {
    const { maxJumpMs, outOfOrdernessMs, alignment } = this.#operation;
    const state = {
      time: this.#unconfirmed ?? new SplitTime(maxJumpMs, newest),
      outliers:
        this.#lastOutliers ??
        new OutlierFinder(Math.min(maxJumpMs ?? Infinity, outOfOrdernessMs + SUSPECT_JUMP_MS), newest),
    };
    this.#unconfirmed = undefined;
    this.#lastOutliers = undefined;
    this.#states.set(split, state);
    if (alignment) this.#slowestStarted.add(split);
    return state;
  }

  #forget(split: number): void {
    this.#fastestFinished = Math.max(this.#fastestFinished, this.#watermarkOf(split));
    const { time, outliers } = this.#states.get(split) ?? {};
    if (outliers && this.#task.splits.unfinished.size === 0) {
      outliers.endSplit();
      this.#lastOutliers = outliers;
    }
    if (time?.newest === -Infinity) this.#unconfirmed = time;
    this.#states.delete(split);
    this.#idleSplits?.forget(split);
  }

  *#update(): Work {
    const { splits } = this.#task;
    const slowest = this.#slowest.find();
    splits.slowest = slowest?.split;
    // The final watermark comes through the upstream steps, behind the records that they still hold.
    if (splits.unfinished.size === 0 && !splits.expectsMore) return;
    yield* this.raiseTo(slowest?.watermark ?? this.#fastestWatermark());
    this.#setOutputIdle(!slowest && this.#watermark < Infinity);
  }

  /** When every split is idle or finished, no record is expected from any, so the fastest counts. */
  #fastestWatermark(): number {
    const { unfinished } = this.#task.splits;
    let fastest = unfinished.size === 0 ? this.#fastestFinished : -Infinity;
    for (const split of unfinished.keys()) fastest = Math.max(fastest, this.#watermarkOf(split));
    return fastest;
  }

  #watermarkOf(split: number): number {
    return (this.#states.get(split)?.time.newest ?? -Infinity) - this.#operation.outOfOrdernessMs - 1;
  }

  #activeWatermarkOf(split: number): number | undefined {
    const isActive = this.#task.splits.unfinished.has(split) && !this.#idleSplits?.has(split);
    return isActive ? this.#watermarkOf(split) : undefined;
  }

  #alignedWatermarkOf(split: number): number | undefined {
    const watermark = this.#activeWatermarkOf(split);
    return watermark === -Infinity || this.#watermark === Infinity ? undefined : watermark;
  }

  #setOutputIdle(isIdle: boolean): void {
    if (isIdle === this.#isIdle) return;
    this.#isIdle = isIdle;
    this.#next.setIdle(isIdle);
  }
}

/** Fills in the times, and returns the newest. */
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

export function toTime(timestamp: unknown): number {
  const time = typeof timestamp !== 'number' && timestamp instanceof Date ? timestamp.getTime() : timestamp;
  if (typeof time === 'number' && Math.abs(time) <= Number.MAX_SAFE_INTEGER) return Math.floor(time);
  throw new TypeError(
    `A record's timestamp is ${describeValue(time)}. Return milliseconds since 1970, or a valid Date.`,
  );
}
