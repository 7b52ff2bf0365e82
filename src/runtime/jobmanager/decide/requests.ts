// The savepoint and stop requests that are not in the log yet. Whoever asked repeats them after a crash.
import type { StopRequest } from '../../../rest/job-status.js';
import type { Order } from '../../../storage/log/events.js';
import { InputError } from '../../../support/errors.js';

/** Well below the number that the log remembers, so that each result can still be looked up. */
const REQUESTS_MAX = 16;

export interface Request {
  /** Missing for a periodic savepoint. */
  readonly triggerId?: string;
  /** Missing for a savepoint after which the job runs on. */
  readonly stop?: StopRequest['how'];
  readonly cancel?: boolean;
  /** The path of a snapshot that the next revision needs. */
  readonly keep?: string;
  /** Another revision may be waiting to take over. */
  readonly handsOver?: boolean;
  readonly askedAt: number;
}

/** `withTasks`: a checkpoint is to carry it. `decided`: its result is being appended. */
type Stage = 'waiting' | 'withTasks' | 'decided';

export class Requests {
  readonly #stages = new Map<Request, Stage>();
  readonly #listeners = new Set<() => void>();

  get all(): Request[] {
    return [...this.#stages.keys()];
  }

  at(stage: Stage): Request[] {
    return this.all.filter((request) => this.#stages.get(request) === stage);
  }

  /** Harmless to repeat. */
  add(request: Request): void {
    if (this.all.some(({ triggerId }) => triggerId === request.triggerId)) return;
    if (this.#stages.size >= REQUESTS_MAX && request.triggerId !== undefined && request.stop === undefined) {
      throw new InputError(`${REQUESTS_MAX} savepoints are waiting already. Ask again when they are done.`);
    }
    this.#stages.set(request, 'waiting');
    for (const listener of this.#listeners) listener();
  }

  move(requests: readonly Request[], stage: Stage): void {
    for (const request of requests) this.#stages.set(request, stage);
  }

  remove(requests: readonly Request[]): void {
    for (const request of requests) this.#stages.delete(request);
  }

  /** Told of each new request. Gives a function that ends the listening. */
  listen(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

/** The others wait until tasks run. */
export function stopsWithoutTasks({ stop }: Request): boolean {
  return stop === 'halt' || stop === 'savepoint';
}

export function triggerIdsOf(requests: readonly Request[]): string[] {
  return requests.flatMap(({ triggerId }) => triggerId ?? []);
}

/** At most one of the requests is a stop. */
export function orderOf(requests: readonly Request[], pin: string | undefined): Order {
  const stop = requests.find((request) => request.stop !== undefined);
  return {
    triggerIds: triggerIdsOf(requests),
    copy: stop?.stop !== 'halt',
    periodic: requests.some(({ triggerId }) => triggerId === undefined),
    ends: stop && (stop.cancel ? 'canceled' : 'stopped'),
    pin,
  };
}
