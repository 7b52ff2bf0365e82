// The job's top level, `splits` and `commit` run in the main thread. A loop there stops every timer, so a thread
// of its own has to notice it.
import { Worker } from 'node:worker_threads';
import { formatSpan } from '../../support/figures.js';
import { STALL_WARNING_MS } from '../control/stalls.js';
import { currentOrigin, stepOf } from '../operators/code-origin.js';
import { labelOf } from './job-failure.js';
import { WATCHDOG_WORKER_URL } from './own-files.js';
import { PAUSED_CALL, whenPaused } from './paused-thread.js';

const BEAT_MS = 1_000;

let warnOfMainThread: ((message: string) => void) | undefined;

export interface WatchdogStart {
  /** The main thread increments this shared cell at each beat. */
  readonly beats: Int32Array;
  readonly beatMs: number;
  /** The main thread is paused after this many missed beats, and again after each `repeatBeats` more. */
  readonly missedBeatsMax: number;
  readonly repeatBeats: number;
  readonly pausedCall: object;
}

/** Warns if the top level waits for long without blocking. Returns a function to call when it has ended. */
export function watchLoading(): () => void {
  const message = `The job's file has been loading for ${formatSpan(STALL_WARNING_MS)}: its top level still awaits something.`;
  const timer = setTimeout(() => warnOfMainThread?.(message), STALL_WARNING_MS).unref();
  return () => clearTimeout(timer);
}

/** `warn` is called in the middle of the blocking code, so it must write at once. */
export function watchMainThread(warn: (message: string) => void): void {
  warnOfMainThread = warn;
  const beats = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  let beatAt = performance.now();
  setInterval(() => {
    Atomics.add(beats, 0, 1);
    beatAt = performance.now();
  }, BEAT_MS).unref();

  whenPaused(({ place }) => {
    const origin = currentOrigin();
    const blockedMs = performance.now() - beatAt;
    if (!origin || blockedMs < STALL_WARNING_MS) return;
    const step = stepOf(origin);
    const where = place === undefined ? '' : ` It is now at ${place}.`;
    warn(
      `${step ? labelOf(step) : "The job's file"} has blocked the main thread for ${formatSpan(blockedMs)}.${where} ` +
        `The job can neither continue nor stop until that ends. If it never does, run: kill -9 ${process.pid}`,
    );
  });

  const missedBeatsMax = STALL_WARNING_MS / BEAT_MS;
  const workerData: WatchdogStart = {
    beats,
    beatMs: BEAT_MS,
    missedBeatsMax,
    repeatBeats: 60,
    pausedCall: PAUSED_CALL,
  };
  const worker = new Worker(WATCHDOG_WORKER_URL, { workerData, execArgv: [] });
  // The job runs as well without a watchdog, as it must where Node has no inspector.
  worker.on('error', () => undefined);
  worker.unref();
}
