// Tasks measure how they spend their time: busy, back-pressured or idle. The stopwatch is switched between
// two pieces of work, so measuring adds no cost for each record. The main thread turns the readings into
// rates and load.

import type { Plan } from '../../../graph/plan.js';
import type { ThreadClock } from '../../../support/thread-clock.js';
import { Stopwatch, type SpentTime } from './spent-time.js';
import type { UnclaimedTime } from './unclaimed-time.js';

/** Tells the meter what a waiting task is waiting for. */
export interface WaitCauses {
  awaitsCredit(): boolean;
  /** Returns whether a step takes no records until some of its own calls have returned. */
  isFull(): boolean;
}

/**
 * Classifies a task's time. A slow step that shares a thread with an upstream task holds that task back by
 * keeping the thread, often before any credit runs out, so that wait counts as back-pressure too.
 */
export class LoadMeter {
  readonly #stopwatch: Stopwatch;
  readonly #unclaimedTime: UnclaimedTime;
  readonly #waitCauses: WaitCauses;
  /** `upstream` holds the meters of the slot's tasks that feed this one, however indirectly. */
  upstream: readonly LoadMeter[] = [];
  /** Whether the task has work, and waits only for the thread. */
  #isQueued = false;

  constructor(waitCauses: WaitCauses, clock: ThreadClock, unclaimedTime: UnclaimedTime) {
    this.#stopwatch = new Stopwatch(clock);
    this.#unclaimedTime = unclaimedTime;
    this.#waitCauses = waitCauses;
  }

  get spentTime(): SpentTime {
    return this.#stopwatch.cells;
  }

  /** Records that the task has the thread. */
  run(): void {
    this.#isQueued = false;
    this.#stopwatch.switchTo('busy');
    for (const meter of this.upstream) {
      meter.#stopwatch.markDisplaced(true);
      if (meter.#isQueued) meter.#stopwatch.switchTo('backPressured');
    }
  }

  /** Records that a step or an edge makes the task wait in the middle of some work. */
  block(): void {
    this.#releaseThread();
    this.#stopwatch.switchTo(this.#waitCauses.awaitsCredit() ? 'backPressured' : 'busy');
  }

  /** Records that the task leaves the thread to the slot's other tasks. */
  yieldThread(hasWork: boolean): void {
    this.#isQueued = hasWork;
    this.#releaseThread();
    if (this.#waitCauses.awaitsCredit()) this.#stopwatch.switchTo('backPressured');
    else this.#stopwatch.switchTo(this.#waitCauses.isFull() ? 'busy' : 'idle');
  }

  /** Records that the task has nothing to do. */
  sleep(): void {
    this.yieldThread(false);
  }

  /**
   * Counts the thread's latest unclaimed work as busy time. It went into the batch, as by parsing, that an
   * async read has just returned.
   */
  claimRead(): void {
    this.#stopwatch.recountAsBusy(this.#unclaimedTime.claim());
  }

  #releaseThread(): void {
    this.#unclaimedTime.clear();
    for (const meter of this.upstream) meter.#stopwatch.markDisplaced(false);
  }
}

/** Returns the chains whose records reach this one, feedback aside. */
export function chainsBefore({ edges }: Plan, chain: number): Set<number> {
  const found = new Set([chain]);
  for (const to of found) {
    for (const edge of edges) if (edge.toChain === to && !edge.feedback) found.add(edge.fromChain);
  }
  found.delete(chain);
  return found;
}
