import type { ChildProcess } from 'node:child_process';
import { sleep, type Clock } from '../../support/clock.js';
import type { Started } from './processes.js';

/** A child that dies sooner than this is replaced only once the time is up, so that a crash loop stays slow. */
const START_INTERVAL_MS_MIN = 1_000;
const KILL_AFTER_MS = 4_000;

export interface Supervision {
  /** The child must have an IPC channel, and end at the message `end` on it. */
  readonly spawn: () => ChildProcess;
  /** `cause` is a signal's name, an exit code or the error that kept it from starting, in words. */
  readonly onDeath: (cause: string) => void;
  readonly clock: Clock;
}

/** Keeps one child process alive, by replacing it whenever it ends, until it is closed. */
export function superviseChild(supervision: Supervision): Started {
  const closing = new AbortController();
  const ended = keepAlive(supervision, closing.signal);
  return {
    close() {
      closing.abort();
      return ended;
    },
  };
}

async function keepAlive({ spawn, onDeath, clock }: Supervision, closing: AbortSignal): Promise<void> {
  while (!closing.aborted) {
    const startedAt = clock.now();
    const cause = await runToEnd(spawn(), clock, closing);
    if (closing.aborted) return;
    onDeath(cause);
    await sleep(clock, startedAt + START_INTERVAL_MS_MIN - clock.now(), closing);
  }
}

function runToEnd(child: ChildProcess, clock: Clock, closing: AbortSignal): Promise<string> {
  return new Promise((resolve) => {
    let cancelKill: (() => void) | undefined;
    const terminate = (): void => {
      // A message is sent, since the child could not tell a signal from one to the whole process group.
      child.send('end', () => {});
      cancelKill = clock.after(KILL_AFTER_MS, () => child.kill('SIGKILL'));
    };
    const end = (cause: string): void => {
      closing.removeEventListener('abort', terminate);
      cancelKill?.();
      resolve(cause);
    };
    closing.addEventListener('abort', terminate);
    child.on('error', (error) => end(error.message));
    child.on('exit', (code, signal) => end(signal ?? `exit code ${code}`));
  });
}
