import type { Plan } from '../../../graph/plan.js';
import type { ThreadClock } from '../../../support/thread-clock.js';
import { Stopwatch, type SpentTime } from './spent-time.js';
import type { UnclaimedTime } from './unclaimed-time.js';

/** What a waiting task waits for. */
export interface Hindrances {
  awaitsCredit(): boolean;
  /** A step takes no records until some of its own calls have come back. */
  isFull(): boolean;
}

/**
 * Tells a task's time apart. A slow step that shares a thread with the task before it holds that task back
 * by keeping the thread, often before any credit runs out. So that wait counts as back-pressure too.
 */
export class LoadMeter {
  readonly #stopwatch: Stopwatch;
  readonly #unclaimedTime: UnclaimedTime;
  readonly #hindrances: Hindrances;
  /** The meters of the slot's tasks that feed this one, however indirectly. */
  upstream: readonly LoadMeter[] = [];
  /** It has work, and lacks only the thread. */
  #isQueued = false;

  constructor(hindrances: Hindrances, clock: ThreadClock, unclaimedTime: UnclaimedTime) {
    this.#stopwatch = new Stopwatch(clock);
    this.#unclaimedTime = unclaimedTime;
    this.#hindrances = hindrances;
  }

  get spentTime(): SpentTime {
    return this.#stopwatch.cells;
  }

  /** It has the thread. */
  run(): void {
    this.#isQueued = false;
    this.#stopwatch.switchTo('busy');
    for (const meter of this.upstream) {
      meter.#stopwatch.markDisplaced(true);
      if (meter.#isQueued) meter.#stopwatch.switchTo('backPressured');
    }
  }

  /** A step or an edge has it wait in the middle of some work. */
  block(): void {
    this.#releaseThread();
    this.#stopwatch.switchTo(this.#hindrances.awaitsCredit() ? 'backPressured' : 'busy');
  }

  /** It lets the slot's other tasks have the thread. */
  giveWay(hasWork: boolean): void {
    this.#isQueued = hasWork;
    this.#releaseThread();
    if (this.#hindrances.awaitsCredit()) this.#stopwatch.switchTo('backPressured');
    else this.#stopwatch.switchTo(this.#hindrances.isFull() ? 'busy' : 'idle');
  }

  /** It has nothing that it can do. */
  sleep(): void {
    this.giveWay(false);
  }

  /** An async read has given a batch. What the thread did just before was the making of it, such as parsing. */
  claimRead(): void {
    this.#stopwatch.recountAsBusy(this.#unclaimedTime.claim());
  }

  #releaseThread(): void {
    this.#unclaimedTime.clear();
    for (const meter of this.upstream) meter.#stopwatch.markDisplaced(false);
  }
}

/** The chains whose records reach this one, feedback aside. */
export function chainsBefore({ edges }: Plan, chain: number): Set<number> {
  const found = new Set([chain]);
  for (const to of found) {
    for (const edge of edges) if (edge.toChain === to && !edge.feedback) found.add(edge.fromChain);
  }
  found.delete(chain);
  return found;
}
