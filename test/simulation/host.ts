import type { Logger } from '../../src/support/logger.js';
import type { ThreadClock } from '../../src/support/thread-clock.js';
import type { Node } from './nodes.js';
import type { Timeline } from './timeline.js';

const START_OF_TIME = Date.UTC(2030, 0);

export interface Skew {
  readonly offsetMs: number;
  /** The rate is 1 for a clock that keeps time. */
  readonly rate: number;
}

/**
 * A host is one process or thread, with its own clock. All that it does goes through `run`, so it can be
 * frozen or killed.
 */
export class Host {
  readonly name: string;
  readonly clock: ThreadClock;
  readonly logger: Logger;
  /** The host itself, unless it is a thread. */
  readonly process: Host;
  /** These are called when the host ends, as the kernel closes its sockets. */
  readonly onExit = new Set<() => void>();
  /** Services and the controller are on no node. */
  node: Node | undefined;
  isAlive = true;
  readonly #timeline: Timeline;
  readonly #skew: Skew;
  readonly #backlog: (() => unknown)[] = [];
  #frozenUntil = 0;

  constructor(name: string, timeline: Timeline, skew: Skew = { offsetMs: 0, rate: 1 }, process?: Host) {
    const { offsetMs, rate } = skew;
    this.name = name;
    this.process = process ?? this;
    this.#timeline = timeline;
    this.#skew = skew;
    this.clock = {
      now: () => START_OF_TIME + offsetMs + Math.floor(timeline.now * rate),
      steadyNow: () => START_OF_TIME + timeline.now * rate,
      // Simulated work takes no time.
      workedMs: () => 0,
      after: (delayMs, callback) => this.after(Math.ceil(Math.max(1, delayMs) / rate), callback),
      letOthersRun: (signal) =>
        new Promise((resolve, reject) =>
          this.soon(() => (signal?.aborted ? reject(signal.reason) : resolve())),
        ),
    };
    const write = (...parts: unknown[]) => this.note(String(parts.at(-1)));
    this.logger = { debug() {}, info: write, warn: write, error: write } as unknown as Logger;
  }

  /** A thread freezes and ends with its process, and can also do so alone. */
  startThread() {
    const thread = new Host(this.name, this.#timeline, this.#skew, this);
    this.onExit.add(() => thread.exit());
    return thread;
  }

  note(what: string) {
    if (this.isAlive) this.#timeline.note(this.name, what);
  }

  run(work: () => unknown) {
    if (!this.isAlive) return;
    if (this.#backlog.length === 0 && this.#timeline.now >= this.#thawsAt) return void work();
    if (this.#backlog.push(work) === 1) this.#catchUp();
  }

  /** Runs the work after all that is due now. */
  soon(work: () => unknown) {
    this.#timeline.after(0, () => this.run(work));
  }

  /** Unlike the clock, this counts true time. Returns a function that cancels the work. */
  after(delayMs: number, work: () => unknown) {
    let isWanted = true;
    const cancel = this.#timeline.after(delayMs, () => this.run(() => isWanted && work()));
    return () => {
      isWanted = false;
      cancel();
    };
  }

  sleep(delayMs: number) {
    return new Promise<void>((resolve) => this.#timeline.after(delayMs, () => this.run(resolve)));
  }

  freeze(durationMs: number) {
    this.#frozenUntil = Math.max(this.#frozenUntil, this.#timeline.now + durationMs);
  }

  exit() {
    this.isAlive = false;
    for (const listener of this.onExit) listener();
    this.onExit.clear();
  }

  get #thawsAt() {
    return Math.max(this.#frozenUntil, this.process.#frozenUntil);
  }

  #catchUp() {
    this.#timeline.after(Math.max(0, this.#thawsAt - this.#timeline.now), () => {
      if (!this.isAlive) return;
      const work = this.#timeline.now >= this.#thawsAt ? this.#backlog.shift() : undefined;
      if (this.#backlog.length > 0) this.#catchUp();
      work?.();
    });
  }
}
