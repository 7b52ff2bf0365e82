import type { GroupWatermark } from '../control/messages.js';

/** A watermarks step that is in an alignment group. */
export interface AlignedStep {
  readonly group: string;
  readonly maxDriftMs: number;
  /** Undefined for a split that is idle or has given no record yet. */
  watermarkOf(split: number): number | undefined;
  /** The lowest of those watermarks, or Infinity. */
  slowestWatermark(): number;
}

export interface SplitWatcher {
  added(split: number): void;
  finished(split: number): void;
}

/** What a task's source and its watermarks steps know of each other. Any other task has one split, 0. */
export class SplitProgress {
  /** The splits whose next batch has been asked for and has not come. */
  readonly awaited = new Set([0]);
  /** The split that the batch at hand is from. */
  current = 0;
  /** The split that holds the watermark where it is. Only a watermarks step sets it. */
  slowest: number | undefined;
  /** Whether the source looks for new splits, so that having none is not the end. */
  expectsMore = false;
  /** Each unfinished split, with its id if it is a source's. */
  readonly #unfinished = new Map<number, string | undefined>([[0, undefined]]);
  readonly #watchers: SplitWatcher[] = [];
  readonly #turns = new Map<number, number>();
  readonly #aligned: AlignedStep[] = [];
  #slowestElsewhere: readonly GroupWatermark[] = [];

  get unfinished(): ReadonlyMap<number, string | undefined> {
    return this.#unfinished;
  }

  add(split: number, id: string): void {
    this.#unfinished.set(split, id);
    for (const watcher of this.#watchers) watcher.added(split);
  }

  finish(split: number): void {
    this.#unfinished.delete(split);
    this.#turns.delete(split);
    this.awaited.delete(split);
    for (const watcher of this.#watchers) watcher.finished(split);
  }

  /** The watcher is first told of the splits that there are. */
  watch(watcher: SplitWatcher): void {
    this.#watchers.push(watcher);
    for (const split of this.#unfinished.keys()) watcher.added(split);
  }

  beginTurn(split: number): void {
    this.current = split;
    this.#turns.set(split, this.turnsOf(split) + 1);
  }

  /** How many batches the split has handed to the chain, empty ones too. */
  turnsOf(split: number): number {
    return this.#turns.get(split) ?? 0;
  }

  align(step: AlignedStep): void {
    this.#aligned.push(step);
  }

  /** For the JobManager, which tells the other tasks. */
  slowestHere(task: string): GroupWatermark[] {
    return this.#aligned
      .map((step) => ({ task, group: step.group, watermark: step.slowestWatermark() }))
      .filter(({ watermark }) => watermark < Infinity);
  }

  hearOfOthers(task: string, slowest: readonly GroupWatermark[]): void {
    this.#slowestElsewhere = slowest.filter((other) => other.task !== task);
  }

  /** The step for whose slower splits this split has to wait, if there is one. */
  stepHoldingBack(split: number): AlignedStep | undefined {
    return this.#aligned.find((step) => this.isAhead(step, split));
  }

  isAhead(step: AlignedStep, split: number): boolean {
    const others = this.#slowestElsewhere.filter(({ group }) => group === step.group);
    const slowest = Math.min(step.slowestWatermark(), ...others.map(({ watermark }) => watermark));
    return (step.watermarkOf(split) ?? -Infinity) > slowest + step.maxDriftMs;
  }
}
