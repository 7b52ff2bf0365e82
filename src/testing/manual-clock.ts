import { Heap } from 'heap-js';
import { threadClock, type ThreadClock } from '../support/thread-clock.js';

interface Alarm {
  readonly time: number;
  readonly order: number;
  ring: (() => void) | undefined;
}

/** Processing time that moves only when it is told to. */
export class ManualClock {
  now: number;
  /** Long work still takes turns in real time, so that it needs no move of this clock. */
  readonly forTasks: ThreadClock = {
    ...threadClock,
    now: () => this.now,
    after: (delayMs, ring) => this.at(this.now + delayMs, ring),
  };
  readonly #alarms = new Heap<Alarm>((a, b) => a.time - b.time || a.order - b.order);
  #count = 0;

  constructor(now: number) {
    this.now = now;
  }

  /** Gives a way to cancel. */
  at(time: number, ring: () => void): () => void {
    const alarm: Alarm = { time, order: this.#count++, ring };
    this.#alarms.push(alarm);
    return () => (alarm.ring = undefined);
  }

  /** Moves to the earliest alarm up to `limit` and rings it. False if there is none. */
  ringNext(limit: number): boolean {
    for (let alarm = this.#alarms.peek(); alarm && alarm.time <= limit; alarm = this.#alarms.peek()) {
      this.#alarms.pop();
      if (!alarm.ring) continue;
      this.now = Math.max(this.now, alarm.time);
      alarm.ring();
      return true;
    }
    return false;
  }
}
