import type { GroupWatermark } from '../control/messages.js';

/** A watermarks step that is in an alignment group. */
export interface AlignedStep {
  readonly group: string;
  readonly maxDriftMs: number;
  /** Undefined for a split that is idle or has given no record yet. */
  watermarkOf(split: number): number | undefined;
}

/** What a task's source and its watermarks steps know of each other. Any other task has one split, 0. */
export class SplitProgress {
  readonly unfinished = new Set([0]);
  /** The splits whose next batch has been asked for and has not come. */
  readonly awaited = new Set([0]);
  /** The split that the batch at hand is from. */
  current = 0;
  /** The split that holds the watermark where it is. Only a watermarks step sets it. */
  slowest: number | undefined;
  /** Whether the source looks for new splits, so that having none is not the end. */
  expectsMore = false;
  readonly #turns = new Map<number, number>();
  readonly #aligned: AlignedStep[] = [];
  #slowestElsewhere: readonly GroupWatermark[] = [];

  beginTurn(split: number): void {
    this.current = split;
    this.#turns.set(split, this.turnsOf(split) + 1);
  }

  /** How many batches the split has handed to the chain, empty ones too. */
  turnsOf(split: number): number {
    return this.#turns.get(split) ?? 0;
  }

  /** Drops what is kept about a finished split. */
  forget(split: number): void {
    this.#turns.delete(split);
  }

  align(step: AlignedStep): void {
    this.#aligned.push(step);
  }

  /** For the JobManager, which tells the other tasks. */
  slowestHere(task: string): GroupWatermark[] {
    return this.#aligned
      .map((step) => ({ task, group: step.group, watermark: this.#slowestOf(step) }))
      .filter(({ watermark }) => watermark < Infinity);
  }

  hearOfOthers(task: string, slowest: readonly GroupWatermark[]): void {
    this.#slowestElsewhere = slowest.filter((other) => other.task !== task);
  }

  /** Whether the split has to wait for a slower one of its group. */
  isAhead(split: number): boolean {
    return this.#aligned.some((step) => {
      const others = this.#slowestElsewhere.filter(({ group }) => group === step.group);
      const slowest = Math.min(this.#slowestOf(step), ...others.map(({ watermark }) => watermark));
      return (step.watermarkOf(split) ?? -Infinity) > slowest + step.maxDriftMs;
    });
  }

  #slowestOf(step: AlignedStep): number {
    let slowest = Infinity;
    for (const split of this.unfinished) slowest = Math.min(slowest, step.watermarkOf(split) ?? Infinity);
    return slowest;
  }
}
