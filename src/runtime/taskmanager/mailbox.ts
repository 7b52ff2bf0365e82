import type { ThreadClock } from '../../support/thread-clock.js';
import type { Work } from '../operators/operator.js';
import type { LoadMeter } from './measure/load-meter.js';

const TURN_MS = 2;

/** Tasks of one slot hand over to each other through promises, which would never let the event loop run. */
export class ThreadTurn {
  readonly #clock: ThreadClock;
  #endsAt = 0;
  #pause: Promise<void> | undefined;

  constructor(clock: ThreadClock) {
    this.#clock = clock;
  }

  /** A promise, if it is time for sockets, timers and commands to have a turn. */
  pause(): Promise<void> | undefined {
    if (this.#clock.steadyNow() < this.#endsAt) return undefined;
    return (this.#pause ??= this.#clock.letOthersRun().then(() => {
      this.#pause = undefined;
      this.#endsAt = this.#clock.steadyNow() + TURN_MS;
    }));
  }
}

/** Runs a task's pieces of work one at a time, so its steps never see two things at once. */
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

  /** Ends when the signal aborts, even in the middle of a wait, or with the first error. */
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

  /** `isBehind`: this work was waiting when the last ended, so more is likely to be. */
  async #perform(work: Work, isBehind: boolean): Promise<void> {
    const meter = this.#meter;
    meter.run();
    let step = work.next();
    while (!step.done) {
      const awaited = step.value ?? this.#turn.pause();
      if (step.value) meter.block();
      else if (awaited) meter.giveWay(true);
      const failure = awaited && (await this.#outcomeOf(awaited));
      if (this.#signal.aborted) return void work.return();
      if (awaited) meter.run();
      // Thrown inside, so that the error passes the step that was waiting, which names itself.
      step = failure ? work.throw(failure.error) : work.next();
    }
    meter.giveWay(isBehind || this.#isWoken);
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
