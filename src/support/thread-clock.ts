import { setImmediate } from 'node:timers/promises';
import { systemClock, type Clock } from './clock.js';

/** Time for code that measures its own work, and shares its thread with other work. */
export interface ThreadClock extends Clock {
  /** Milliseconds with fractions. They are the same in all threads of a process, and are never set back. */
  steadyNow(): number;
  /** The milliseconds that the thread has spent outside the event loop's waits. */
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
