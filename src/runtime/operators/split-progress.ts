import type { GroupWatermark } from '../control/messages.js';

/** An aligned step is a watermarks step in an alignment group. */
export interface AlignedStep {
  readonly group: string;
  readonly maxDriftMs: number;
  /** Returns undefined for a split that is idle or has produced no record yet. */
  watermarkOf(split: number): number | undefined;
  /** Returns the lowest watermark of the step's splits, or Infinity. */
  slowestWatermark(): number;
}

export interface SplitWatcher {
  added(split: number): void;
  finished(split: number): void;
}

/** Restored records belong to this split if their own has finished, or is read by another subtask. */
export const UNKNOWN_SPLIT = -1;

/**
 * A task's source and its watermarks steps share this view of the splits. A task without a source has one
 * split, 0.
 */
export class SplitProgress {
  /** The next batch of these splits has been requested and has not arrived. */
  readonly awaited = new Set([0]);
  /** The current batch comes from this split. */
  current = 0;
  /** `slowest` is the split that holds the watermark back. Only a watermarks step sets it. */
  slowest: number | undefined;
  /** Whether the source looks for new splits, so that having none is not the end. */
  expectsMore = false;
  /** Each unfinished split is mapped to its id, if it is a source's. */
  readonly #unfinished = new Map<number, string | undefined>([[0, undefined]]);
  readonly #watchers: SplitWatcher[] = [];
  readonly #turns = new Map<number, number>();
  /**
   * Each split is mapped to the number of its records that async steps hold on their way to a watermarks
   * step.
   */
  readonly #heldRecords = new Map<number, number>();
  /** The source has read these splits to the end, and each finishes with its last held record. */
  readonly #finishing = new Set<number>();
  readonly #aligned: AlignedStep[] = [];
  #slowestElsewhere: readonly GroupWatermark[] = [];

  get unfinished(): ReadonlyMap<number, string | undefined> {
    return this.#unfinished;
  }

  add(split: number, id?: string): void {
    this.#unfinished.set(split, id);
    for (const watcher of this.#watchers) watcher.added(split);
  }

  finish(split: number): void {
    if (this.#heldRecords.has(split)) return void this.#finishing.add(split);
    this.#unfinished.delete(split);
    this.#turns.delete(split);
    this.awaited.delete(split);
    for (const watcher of this.#watchers) watcher.finished(split);
  }

  /** Adds a watcher, which is first told of the existing splits. */
  watch(watcher: SplitWatcher): void {
    this.#watchers.push(watcher);
    for (const split of this.#unfinished.keys()) watcher.added(split);
  }

  beginTurn(split: number): void {
    this.current = split;
    if (!this.#heldRecords.has(split)) this.#countTurn(split);
  }

  /** Keeps the split unfinished until `release` has been called for as many records. */
  hold(split: number, records: number): void {
    if (split === UNKNOWN_SPLIT && !this.#unfinished.has(split)) {
      this.add(split);
      this.#finishing.add(split);
    }
    this.#heldRecords.set(split, (this.#heldRecords.get(split) ?? 0) + records);
  }

  release(split: number, records: number): void {
    this.#countTurn(split);
    const left = (this.#heldRecords.get(split) ?? 0) - records;
    if (left > 0) return void this.#heldRecords.set(split, left);
    this.#heldRecords.delete(split);
    if (this.#finishing.delete(split)) this.finish(split);
  }

  /** Returns whether the task waits for the split's next batch, and no earlier record is still on its way. */
  isAwaited(split: number): boolean {
    return this.awaited.has(split) && !this.#heldRecords.has(split);
  }

  /** Returns how many batches the split has passed to the chain, empty ones too. */
  turnsOf(split: number): number {
    return this.#turns.get(split) ?? 0;
  }

  align(step: AlignedStep): void {
    this.#aligned.push(step);
  }

  /**
   * Returns this task's slowest watermark in each group, which the JobManager passes on to the other tasks.
   */
  slowestHere(task: string): GroupWatermark[] {
    return this.#aligned
      .map((step) => ({ task, group: step.group, watermark: step.slowestWatermark() }))
      .filter(({ watermark }) => watermark < Infinity);
  }

  setSlowestElsewhere(task: string, slowest: readonly GroupWatermark[]): void {
    this.#slowestElsewhere = slowest.filter((other) => other.task !== task);
  }

  /** Returns the step for whose slower splits this split has to wait, if there is one. */
  stepHoldingBack(split: number): AlignedStep | undefined {
    return this.#aligned.find((step) => this.isAhead(step, split));
  }

  isAhead(step: AlignedStep, split: number): boolean {
    const others = this.#slowestElsewhere.filter(({ group }) => group === step.group);
    const slowest = Math.min(step.slowestWatermark(), ...others.map(({ watermark }) => watermark));
    return (step.watermarkOf(split) ?? -Infinity) > slowest + step.maxDriftMs;
  }

  #countTurn(split: number): void {
    this.#turns.set(split, this.turnsOf(split) + 1);
  }
}
