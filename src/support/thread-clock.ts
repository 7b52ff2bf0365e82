import { setImmediate } from 'node:timers/promises';
import { systemClock, type Clock } from './clock.js';

/** A clock for code that measures its own work, and shares its thread with other work. */
export interface ThreadClock extends Clock {
  /** Returns monotonic milliseconds with fractions, which are the same in all threads of a process. */
  steadyNow(): number;
  /** Returns the milliseconds that the thread has spent outside the event loop's waits. */
  workedMs(): number;
  /** Resolves once sockets, timers and messages have had a turn. Rejects if the signal has aborted. */
  letOthersRun(signal?: AbortSignal): Promise<void>;
}

const ORIGIN = performance.timeOrigin;

export const threadClock: ThreadClock = {
  ...systemClock,
  steadyNow: () => ORIGIN + performance.now(),
  workedMs: () => performance.now() - performance.nodeTiming.idleTime,
  letOthersRun: (signal) => setImmediate(undefined, { signal }),
};
