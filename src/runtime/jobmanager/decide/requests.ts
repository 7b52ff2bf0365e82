// Holds the savepoint and stop requests that are not in the log yet. They live in memory only, so the
// requester repeats them after a crash.
import type { StopRequest } from '../../../rest/job-status.js';
import type { SnapshotRequest } from '../../../storage/log/events.js';
import { InputError } from '../../../support/errors.js';

/**
 * The limit is well below the number of results that the log keeps, so each result can still be looked up.
 */
const REQUESTS_MAX = 16;

export interface Request {
  /** The trigger id is undefined for a periodic savepoint. */
  readonly triggerId?: string;
  /** `stop` is undefined for a savepoint after which the job continues. */
  readonly stop?: StopRequest['how'];
  readonly cancel?: boolean;
  /** The path of a snapshot that the next revision needs. */
  readonly keep?: string;
  /** Whether another revision may be waiting to take over. */
  readonly handsOver?: boolean;
  readonly requestedAt: number;
}

/**
 * A request is `scheduled` once it is with the coordinator, and `decided` while its result is being appended.
 */
type Stage = 'waiting' | 'scheduled' | 'decided';

export class Requests {
  readonly #stages = new Map<Request, Stage>();
  readonly #listeners = new Set<() => void>();

  get all(): Request[] {
    return [...this.#stages.keys()];
  }

  at(stage: Stage): Request[] {
    return this.all.filter((request) => this.#stages.get(request) === stage);
  }

  /** Adds a request, unless one with the same trigger id is present. */
  add(request: Request): void {
    if (this.all.some(({ triggerId }) => triggerId === request.triggerId)) return;
    if (this.#stages.size >= REQUESTS_MAX && request.triggerId !== undefined && request.stop === undefined) {
      throw new InputError(`${REQUESTS_MAX} savepoints are waiting already. Retry when they are done.`);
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

  /** Calls the listener after each new request. Returns a function that removes it. */
  listen(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

/**
 * Returns whether a request can be served from the restore point. Other requests wait until tasks are
 * running.
 */
export function stopsWithoutTasks({ stop }: Request): boolean {
  return stop === 'halt' || stop === 'savepoint';
}

export function triggerIdsOf(requests: readonly Request[]): string[] {
  return requests.flatMap(({ triggerId }) => triggerId ?? []);
}

/** Merges requests into the form that the log stores. At most one of them is a stop. */
export function orderOf(requests: readonly Request[], pin: string | undefined): SnapshotRequest {
  const stop = requests.find((request) => request.stop !== undefined);
  return {
    triggerIds: triggerIdsOf(requests),
    copy: stop?.stop !== 'halt',
    periodic: requests.some(({ triggerId }) => triggerId === undefined),
    ends: stop && (stop.cancel ? 'canceled' : 'stopped'),
    pin,
  };
}
