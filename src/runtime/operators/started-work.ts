// Tracks the promises and timers that a step's handlers start. A short job can end before any of their
// callbacks has run.
import { createHook } from 'node:async_hooks';

/** Only the latest promises and timers are kept, since they are the likeliest to be unfinished at the end. */
const KEPT_MAX = 64;
const WATCHED_TYPES = new Set(['PROMISE', 'Timeout', 'Immediate']);
const PENDING = Symbol('pending');

/** Node sets `_destroyed` once a timer has fired or is cleared, and has no public way to tell. */
type Timer = { hasRef(): boolean; _destroyed?: boolean };

/** This pattern matches the stack frames between the hook and the code that created a promise. */
const HOOK_FRAMES = /node:internal\/(async|promise)_hooks|\(<anonymous>\)$/;

interface Started {
  readonly resource: object;
  /** The stack is formatted only if it is read. */
  readonly stack?: string;
}

/** While a handler runs, this array collects what it starts. */
let startedNow: Started[] | undefined;
let watcherCount = 0;

const hook = createHook({ init: onInit });

function onInit(_id: number, type: string, _triggerId: number, resource: object): void {
  if (!startedNow || !WATCHED_TYPES.has(type)) return;
  const started = { resource };
  if (type === 'PROMISE') Error.captureStackTrace(started, onInit);
  if (startedNow.push(started) === 2 * KEPT_MAX) startedNow.splice(0, KEPT_MAX);
}

export class StartedWork {
  readonly #started: Started[] = [];
  #isWatching = false;

  /** Records the promises and timers that are started until `leave`. */
  enter(): void {
    if (!this.#isWatching && watcherCount++ === 0) hook.enable();
    this.#isWatching = true;
    startedNow = this.#started;
  }

  leave(): void {
    startedNow = undefined;
  }

  /** Stops tracking, and returns whether anything has yet to finish. */
  async close(): Promise<boolean> {
    if (startedNow === this.#started) this.leave();
    if (this.#isWatching && --watcherCount === 0) hook.disable();
    this.#isWatching = false;
    const unfinished = await Promise.all(this.#started.splice(0).map(isUnfinished));
    return unfinished.includes(true);
  }
}

async function isUnfinished(started: Started): Promise<boolean> {
  const { resource } = started;
  // A timer that has been unreferenced is not meant to be waited for.
  if (!(resource instanceof Promise)) return (resource as Timer).hasRef() && !(resource as Timer)._destroyed;
  const outcome: unknown = await Promise.race([resource, Promise.resolve(PENDING)]).catch(() => undefined);
  return outcome === PENDING && !isCreatedByNode(started);
}

/**
 * Node creates promises that never settle, as `fetch` does for the streams of a request that has long ended.
 */
function isCreatedByNode({ stack = '' }: Started): boolean {
  const creator = stack.split('\n').find((frame, index) => index > 0 && !HOOK_FRAMES.test(frame));
  return /[( ]node:/.test(creator ?? '');
}
