import type { Clock } from '../../src/support/clock.js';
import type { Logger } from '../../src/support/logger.js';
import type { Timeline } from './timeline.js';

const START_OF_TIME = Date.UTC(2030, 0);

export interface Skew {
  readonly offsetMs: number;
  /** 1 for a clock that keeps time. */
  readonly rate: number;
}

/** One process with its own clock. All that it does goes through `run`, so it can be frozen or killed. */
export class Host {
  readonly name: string;
  readonly clock: Clock;
  readonly logger: Logger;
  /** Called when it ends, as the kernel closes its sockets. */
  readonly onExit = new Set<() => void>();
  isAlive = true;
  readonly #timeline: Timeline;
  readonly #backlog: (() => unknown)[] = [];
  #frozenUntil = 0;

  constructor(name: string, timeline: Timeline, { offsetMs, rate }: Skew = { offsetMs: 0, rate: 1 }) {
    this.name = name;
    this.#timeline = timeline;
    this.clock = {
      now: () => START_OF_TIME + offsetMs + Math.floor(timeline.now * rate),
      after: (delayMs, callback) => {
        let isWanted = true;
        const cancel = timeline.after(Math.ceil(Math.max(1, delayMs) / rate), () =>
          this.run(() => isWanted && callback()),
        );
        return () => {
          isWanted = false;
          cancel();
        };
      },
    };
    const write = (...parts: unknown[]) => this.note(String(parts.at(-1)));
    this.logger = { debug() {}, info: write, warn: write, error: write } as unknown as Logger;
  }

  note(what: string) {
    if (this.isAlive) this.#timeline.note(this.name, what);
  }

  run(work: () => unknown) {
    if (!this.isAlive) return;
    if (this.#backlog.length === 0 && this.#timeline.now >= this.#frozenUntil) return void work();
    if (this.#backlog.push(work) === 1) this.#catchUp();
  }

  every(intervalMs: number, work: () => unknown) {
    this.clock.after(intervalMs, () => {
      this.every(intervalMs, work);
      work();
    });
  }

  freeze(durationMs: number) {
    this.#frozenUntil = Math.max(this.#frozenUntil, this.#timeline.now + durationMs);
  }

  exit() {
    this.isAlive = false;
    for (const listener of this.onExit) listener();
    this.onExit.clear();
  }

  #catchUp() {
    this.#timeline.after(Math.max(0, this.#frozenUntil - this.#timeline.now), () => {
      if (!this.isAlive) return;
      const work = this.#timeline.now >= this.#frozenUntil ? this.#backlog.shift() : undefined;
      if (this.#backlog.length > 0) this.#catchUp();
      work?.();
    });
  }
}
