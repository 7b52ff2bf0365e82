import { Heap } from 'heap-js';

/** The promises that a run checks, and `crash` for an error that nothing caught. */
export type Guarantee =
  'once' | 'state' | 'fence' | 'snapshots' | 'restarts' | 'savepoint' | 'convergence' | 'crash';

export interface Violation {
  readonly guarantee: Guarantee;
  readonly message: string;
}

interface Appointment {
  readonly time: number;
  readonly order: number;
  work: (() => unknown) | undefined;
}

/** Far more than a sound run needs, so that a loop which takes no time ends too. */
const STEPS_MAX = 500_000;

/** Node runs this tick only once no promise has anything left to do. */
const promisesSettle = () => new Promise((resolve) => process.nextTick(resolve));

/** True time, which no process can see. It does one thing at a time, in an order that only the seed sets. */
export class Timeline {
  now = 0;
  steps = 0;
  /** What has happened, for a person to read and for replays to be compared by. */
  readonly trace: string[] = [];
  /** The first one, which ends the run. */
  violation: Violation | undefined;
  readonly #agenda = new Heap<Appointment>((a, b) => a.time - b.time || a.order - b.order);
  #appointments = 0;

  /** Returns a function that cancels the work. */
  after(delayMs: number, work: () => unknown) {
    const appointment: Appointment = { time: this.now + delayMs, order: this.#appointments++, work };
    this.#agenda.push(appointment);
    return () => void (appointment.work = undefined);
  }

  note(who: string, what: string) {
    this.trace.push(`${(this.now / 1_000).toFixed(3).padStart(8)} ${who}: ${what}`);
  }

  violate(guarantee: Guarantee, message: string) {
    this.note('VIOLATION', message);
    this.violation ??= { guarantee, message };
  }

  /** Returns whether the condition came true in time. */
  async runUntil(holds: () => boolean, patienceMs: number) {
    let isOver = false;
    const cancel = this.after(patienceMs, () => (isOver = true));
    for (;;) {
      await promisesSettle();
      if (this.violation || isOver || holds()) break;
      this.#step();
    }
    cancel();
    return !this.violation && !isOver;
  }

  #step() {
    let next = this.#agenda.pop()!;
    while (!next.work) next = this.#agenda.pop()!;
    this.now = next.time;
    if (++this.steps > STEPS_MAX) return this.violate('convergence', 'Some loop never rests.');
    try {
      next.work();
    } catch (error) {
      this.violate('crash', (error as Error).stack ?? String(error));
    }
  }
}
