// Exit codes and signals. The process always exits explicitly, since a job's code may leave timers and
// sockets open.
import type { Failure } from '../support/failure.js';

export const EXIT = { ok: 0, failed: 1, badInput: 2 } as const;

/** These signals stop a local run. */
export const STOP_SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP'];

const STOP_DEADLINE_MS = 8_000;
const SAME_SIGNAL_MS = 250;

/** `exitNow` is the real `process.exit`, which is replaced before a job's code is loaded. */
export const exitNow: (code: number) => never = process.exit.bind(process);

let hasStopSignal = false;

export function isStopping(): boolean {
  return hasStopSignal;
}

export function exitCodeFor({ kind }: Failure): number {
  return kind === 'input' ? EXIT.badInput : EXIT.failed;
}

/**
 * Exits once stdout and stderr are flushed, however slow their reader is. Output still queued for a pipe
 * would be lost.
 */
export async function exitWhenFlushed(code: number): Promise<never> {
  const flushed = (stream: NodeJS.WriteStream): Promise<unknown> =>
    new Promise((done) => stream.write('', done));
  await Promise.all([flushed(process.stdout), flushed(process.stderr)]);
  exitNow(code);
}

/**
 * Returns a controller that aborts at the first of these signals. A second signal ends the process at once,
 * and so does a stop that passes its deadline. Both are as safe as any crash.
 */
export function stopOnSignals(
  signals: readonly NodeJS.Signals[],
  deadlineMs: number | 'no deadline' = STOP_DEADLINE_MS,
): AbortController {
  const stop = new AbortController();
  let firstAt: number | undefined;
  const onSignal = (): void => {
    hasStopSignal = true;
    firstAt ??= performance.now();
    // npm and other wrappers pass on a Ctrl-C that the terminal has sent to this process as well.
    if (performance.now() - firstAt > SAME_SIGNAL_MS) exitNow(EXIT.failed);
    stop.abort();
    if (deadlineMs !== 'no deadline') setTimeout(() => exitNow(EXIT.failed), deadlineMs).unref();
  };
  // This listener runs before any that the job installs.
  for (const signal of signals) process.prependListener(signal, onSignal);
  return stop;
}

export function whenAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}
