import type { ThreadClock } from '../../../support/thread-clock.js';
import type { Work } from '../../operators/operator.js';
import type { LoadMeter } from '../measure/load-meter.js';

const TURN_MS = 2;

/**
 * Lets the event loop run at intervals. The tasks of a slot take turns through promises, which alone would
 * starve it.
 */
export class ThreadTurn {
  readonly #clock: ThreadClock;
  #endsAt = 0;
  #pause: Promise<void> | undefined;

  constructor(clock: ThreadClock) {
    this.#clock = clock;
  }

  /** Returns a promise to await if it is time for sockets, timers and commands to run. */
  pause(): Promise<void> | undefined {
    if (this.#clock.steadyNow() < this.#endsAt) return undefined;
    return (this.#pause ??= this.#clock.letOthersRun().then(() => {
      this.#pause = undefined;
      this.#endsAt = this.#clock.steadyNow() + TURN_MS;
    }));
  }
}

/** Runs a task's pieces of work one at a time, so its steps are never called concurrently. */
export class Mailbox {
  readonly #signal: AbortSignal;
  readonly #meter: LoadMeter;
  readonly #turn: ThreadTurn;
  #wake: (() => void) | undefined;
  /** A poll that finds no work may itself have caused some. */
  #isWoken = false;
  #interrupt: (() => void) | undefined;

  constructor(signal: AbortSignal, meter: LoadMeter, turn: ThreadTurn) {
    this.#signal = signal;
    this.#meter = meter;
    this.#turn = turn;
    signal.addEventListener('abort', () => {
      this.wake();
      this.#interrupt?.();
    });
  }

  wake(): void {
    this.#isWoken = true;
    this.#wake?.();
    this.#wake = undefined;
  }

  /**
   * Polls for work and runs it. Ends with the first error, or when the signal aborts, even in the middle of a
   * wait.
   */
  async run(poll: () => Work | undefined): Promise<void> {
    let hasSlept = true;
    while (!this.#signal.aborted) {
      this.#isWoken = false;
      const work = poll();
      if (work) {
        await this.#perform(work, !hasSlept);
        hasSlept = false;
      } else if (!this.#isWoken) {
        this.#meter.sleep();
        await new Promise<void>((resolve) => (this.#wake = resolve));
        hasSlept = true;
      }
    }
  }

  /**
   * `isBehind` means that this work was already waiting when the previous one ended, so more is likely to be
   * waiting.
   */
  async #perform(work: Work, isBehind: boolean): Promise<void> {
    const meter = this.#meter;
    meter.run();
    let result = work.next();
    while (!result.done) {
      const awaited = result.value ?? this.#turn.pause();
      if (result.value) meter.block();
      else if (awaited) meter.yieldThread(true);
      const failure = awaited && (await this.#outcomeOf(awaited));
      if (this.#signal.aborted) return void work.return();
      if (awaited) meter.run();
      // The error is thrown into the work, so that it passes the step that was waiting, which adds its name.
      result = failure ? work.throw(failure.error) : work.next();
    }
    meter.yieldThread(isBehind || this.#isWoken);
    await this.#turn.pause();
  }

  #outcomeOf(promise: Promise<unknown>): Promise<{ error: unknown } | undefined> {
    return new Promise((resolve) => {
      this.#interrupt = () => resolve(undefined);
      promise.then(this.#interrupt, (error: unknown) => resolve({ error }));
      if (this.#signal.aborted) resolve(undefined);
    });
  }
}
