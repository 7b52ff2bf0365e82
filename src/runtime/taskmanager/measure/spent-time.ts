// A task's spent time lies in memory that its thread shares with the main thread. The main thread reads it
// there, so a stuck task is shown correctly although its own thread cannot report.
import type { Load } from '../../../rest/job-view.js';
import type { ThreadClock } from '../../../support/thread-clock.js';

type TimeCategory = keyof Load;

/**
 * Each category of time has one cell, which holds its milliseconds so far. While the category is the current
 * one, the cell holds those minus the clock's time, which is negative. Each cell can thus be read alone,
 * without a lock.
 */
export type SpentTime = Float64Array;

const CELLS = { busy: 0, backPressured: 1, idle: 2 } as const;
/** This extra cell is 1 while a task further downstream has the thread. */
const DISPLACED = 3;

export function readSpentTime(cells: SpentTime, now: number): Load {
  const read = (index: number): number => {
    const cell = cells[index] as number;
    return cell < 0 ? Math.max(0, cell + now) : cell;
  };
  return { busy: read(CELLS.busy), backPressured: read(CELLS.backPressured), idle: read(CELLS.idle) };
}

export function isDisplaced(cells: SpentTime): boolean {
  return cells[DISPLACED] === 1;
}

/**
 * Writes a task's spent time. The stopwatch is switched between two pieces of work, never between two
 * records.
 */
export class Stopwatch {
  readonly cells: SpentTime = new Float64Array(new SharedArrayBuffer(4 * Float64Array.BYTES_PER_ELEMENT));
  readonly #clock: ThreadClock;
  #current: TimeCategory | undefined;

  constructor(clock: ThreadClock) {
    this.#clock = clock;
  }

  markDisplaced(displaced: boolean): void {
    this.cells[DISPLACED] = displaced ? 1 : 0;
  }

  /** Moves the last `ms` milliseconds from idle to busy, if the task is idle. */
  recountAsBusy(ms: number): void {
    if (this.#current !== 'idle') return;
    (this.cells[CELLS.idle] as number) -= ms;
    (this.cells[CELLS.busy] as number) += ms;
  }

  switchTo(next: TimeCategory): void {
    if (next === this.#current) return;
    const now = this.#clock.steadyNow();
    if (this.#current) (this.cells[CELLS[this.#current]] as number) += now;
    (this.cells[CELLS[next]] as number) -= now;
    this.#current = next;
  }
}
