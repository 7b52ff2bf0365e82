// Tracks Flink's asynchronous operations. A POST starts one under a trigger id, and the caller polls for its
// result.
import { randomBytes } from 'node:crypto';
import * as z from 'zod';
import { HttpError } from '../../../../network/http-server.js';
import { toFailure, type Failure } from '../../../../support/failure.js';

const IN_PROGRESS_MAX = 16;
const REMEMBERED_MAX = 256;

export type Operation<Result> =
  | { readonly state: 'pending' }
  | { readonly state: 'completed'; readonly result: Result }
  | { readonly state: 'failed'; readonly failure: Failure };

/** A random trigger id is generated if the caller sends none. */
export const triggerIdField = z
  .string()
  .regex(/^[\da-f]{32}$/i, 'must be 32 hex digits')
  .nullish()
  .transform((given) => given?.toLowerCase() ?? randomBytes(16).toString('hex'));

export class Operations<Result> {
  /** The operations by trigger id, oldest first. */
  readonly #known = new Map<string, Operation<Result>>();

  get(triggerId: string): Operation<Result> | undefined {
    return this.#known.get(triggerId);
  }

  /** Starts the work, unless the trigger id is already known. */
  start(triggerId: string, work: () => Promise<Result>): void {
    if (this.#known.has(triggerId)) return;
    const ended = [...this.#known].filter(([, { state }]) => state !== 'pending');
    if (this.#known.size - ended.length >= IN_PROGRESS_MAX) {
      throw new HttpError(429, `${IN_PROGRESS_MAX} such requests are in progress. Retry when they are done.`);
    }
    for (const [forgotten] of ended.slice(0, -REMEMBERED_MAX)) this.#known.delete(forgotten);

    this.#known.set(triggerId, { state: 'pending' });
    work().then(
      (result) => this.#known.set(triggerId, { state: 'completed', result }),
      // The stack is dropped, since our own frames would tell the caller nothing.
      (error: unknown) =>
        this.#known.set(triggerId, { state: 'failed', failure: { ...toFailure(error), stack: undefined } }),
    );
  }
}

/** Returns an operation's status in Flink's format, in which a failed operation is also COMPLETED. */
export function statusOf<Result>(
  operation: Operation<Result> | undefined,
  show: { readonly result: (result: Result) => object; readonly failure: (failure: Failure) => object },
): object {
  if (!operation) throw new HttpError(404, 'No request has this trigger id, or it is too old.');
  if (operation.state === 'pending') return { status: { id: 'IN_PROGRESS' }, operation: null };
  const outcome =
    operation.state === 'failed' ? show.failure(operation.failure) : show.result(operation.result);
  return { status: { id: 'COMPLETED' }, operation: outcome };
}
