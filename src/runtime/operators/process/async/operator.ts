// An async step keeps many calls in progress at once. Every record whose results have not been emitted is
// part of the snapshot, so a restore repeats its call and loses nothing.

import type { AsyncHandlers } from '../../../../api/process/async.js';
import type { StepContext } from '../../../../api/process/process.js';
import type { AsyncOperation } from '../../../../api/graph.js';
import type { StateDescriptor, StatePart } from '../../../../storage/snapshot/model.js';
import { InputError } from '../../../../support/errors.js';
import { Copier } from '../../../values/copier.js';
import { unportable } from '../../../values/values.js';
import { Emitter } from '../../emitter.js';
import type { Batch } from '../../../batch/batch.js';
import type { Operator, OperatorSetup, Outputs, RestoredStep, TaskServices, Work } from '../../operator.js';
import { UNKNOWN_SPLIT, type SplitProgress } from '../../split-progress.js';
import { checkedHandlers, LIFECYCLE_HOOKS } from '../handlers.js';
import { OPERATOR_STATE_BYTES_MAX, operatorListPart } from '../state/operator-state.js';
import { environmentOf } from '../environment.js';
import { Caller } from './caller.js';
import { CallQueue, type Call } from './queue.js';

export const ASYNC_STATE: StateDescriptor = { name: '$calls', kind: 'operator-list' };

type SavedCall = [time: number, input: unknown, splitId?: string];

export function asyncHandlers(
  operation: AsyncOperation,
  context: StepContext,
): AsyncHandlers<unknown, unknown> {
  const handlers = checkedHandlers<AsyncHandlers<unknown, unknown>>(operation.setUp(context), {
    required: ['onRecord'],
    optional: ['onTimeout', ...LIFECYCLE_HOOKS],
    mayBeAsync: ['onRecord', ...LIFECYCLE_HOOKS],
  });
  if (handlers.onTimeout && operation.timeoutMs === undefined) {
    throw new InputError('onTimeout would never be called. Set the option timeout too.');
  }
  return handlers;
}

/**
 * The async operator accepts a whole batch at once, even beyond its capacity, so that a barrier behind the
 * batch need not wait for calls. It emits results only in the task's own work, and a task does no work after
 * a barrier that stops it.
 */
export class AsyncOperator implements Operator {
  readonly #task: TaskServices;
  readonly #next: Outputs;
  readonly #out: Emitter;
  readonly #handlers: AsyncHandlers<unknown, unknown>;
  readonly #queue: CallQueue;
  readonly #caller: Caller;
  readonly #copier = new Copier();
  /** `#splits` is set if a watermarks step later in the chain needs to know each result's split. */
  readonly #splits: SplitProgress | undefined;
  #failure: { readonly error: unknown } | undefined;
  #needsWork = false;
  #isPosted = false;
  #isOpened = false;
  #isIdlenessPending = false;
  #stopWaiting: (() => void) | undefined;
  #resumeInput: (() => void) | undefined;

  constructor(operation: AsyncOperation, setup: OperatorSetup) {
    this.#task = setup.task;
    this.#next = setup.next;
    this.#splits = setup.feedsWatermarks ? setup.task.splits : undefined;
    this.#out = new Emitter(setup.next);
    this.#handlers = asyncHandlers(operation, environmentOf(setup).context);
    this.#queue = new CallQueue(operation.ordered, operation.capacity);
    this.#caller = new Caller(operation, this.#handlers, setup.task.clock, {
      finish: (call, results) => {
        this.#queue.finish(call, results);
        this.#wake();
      },
      fail: (error) => {
        this.#failure ??= { error };
        this.#wake();
      },
    });
  }

  get holdsRecords(): boolean {
    return !this.#queue.isEmpty;
  }

  get oldestCall(): object | undefined {
    return this.#queue.oldestUnfinished;
  }

  async open(restored: RestoredStep | undefined): Promise<void> {
    this.#isOpened = true;
    await this.#handlers.open?.();
    const saved = (restored?.lists.get(ASYNC_STATE.name) ?? []) as SavedCall[];
    if (saved.length > 0) this.#enqueueRestored(saved);
  }

  *process({ values, times }: Batch): Work {
    const queue = this.#queue;
    const split = this.#task.splits.current;
    this.#splits?.hold(split, values.length);
    if (queue.hasBacklog) yield* this.#workUntil(() => !queue.hasBacklog);
    const hasRoom = (): boolean => queue.bytes < OPERATOR_STATE_BYTES_MAX;
    for (let index = 0; index < values.length; index++) {
      if (!hasRoom()) yield* this.#workUntil(hasRoom);
      this.#enqueue(values[index], times?.[index] ?? Number.NaN, split);
    }
    yield* this.#work();
  }

  *advance(watermark: number): Work {
    this.#queue.addWatermark(watermark);
    yield* watermark === Infinity ? this.#workUntil(() => this.#queue.isEmpty) : this.#work();
  }

  /**
   * Idleness is delayed until the calls are emitted, since the watermark of later steps could otherwise
   * overtake their results.
   */
  setIdle(isIdle: boolean): void {
    this.#isIdlenessPending = isIdle && this.holdsRecords;
    if (!this.#isIdlenessPending) this.#next.setIdle(isIdle);
  }

  async snapshot(): Promise<StatePart[]> {
    const saved = this.#queue.calls.map(({ time, input, split }): SavedCall => {
      const splitId = this.#splits?.unfinished.get(split);
      return splitId === undefined ? [time, input] : [time, input, splitId];
    });
    return operatorListPart(ASYNC_STATE.name, saved);
  }

  async close(): Promise<void> {
    this.#caller.close();
    if (this.#isOpened) await this.#handlers.close?.();
  }

  #enqueueRestored(saved: readonly SavedCall[]): void {
    const splits = this.#splits;
    const numbers = new Map(Array.from(splits?.unfinished ?? [], ([split, id]) => [id, split]));
    for (const [time, input, splitId] of saved) {
      const split = numbers.get(splitId) ?? UNKNOWN_SPLIT;
      splits?.hold(split, 1);
      this.#enqueue(input, time, split);
    }
    // This watermark makes the watermarks step recompute its own, as at the end of any split.
    if (splits) this.#queue.addWatermark(-Infinity);
    this.#wake();
  }

  #enqueue(record: unknown, time: number, split: number): void {
    const input = this.#copier.copy(record);
    if (!this.#copier.portable)
      throw unportable(record, 'A record cannot be kept while its call is in progress');
    this.#queue.add(input, time, split, this.#copier.bytes);
  }

  #wake(): void {
    this.#needsWork = true;
    if (this.#stopWaiting) return this.#stopWaiting();
    if (this.#isPosted) return;
    this.#isPosted = true;
    this.#task.post(() => {
      this.#isPosted = false;
      return this.#work();
    });
  }

  *#workUntil(isDone: () => boolean): Work {
    yield* this.#work();
    while (!isDone()) {
      if (!this.#needsWork) yield new Promise<void>((resolve) => (this.#stopWaiting = resolve));
      this.#stopWaiting = undefined;
      yield* this.#work();
    }
  }

  /** Emits all results that are ready, and starts the calls for which that frees capacity. */
  *#work(): Work {
    const queue = this.#queue;
    this.#needsWork = false;
    if (this.#failure) throw this.#failure.error;

    while (true) {
      yield* this.#emitFinished();
      const watermark = queue.takeWatermark();
      if (watermark === undefined) break;
      yield* this.#next.advance(watermark);
    }
    for (let call = queue.takeStartable(); call; call = queue.takeStartable()) this.#caller.start(call);

    this.#pauseInputWhile(queue.hasBacklog);
    if (this.#isIdlenessPending) this.setIdle(true);
  }

  *#emitFinished(): Work {
    const calls = this.#queue.takeFinished();
    const splits = this.#splits;
    if (!splits) return yield* this.#emit(calls);

    // The current split is restored afterwards, since other steps may still have to process the current
    // batch.
    const { current } = splits;
    for (const { split, run } of runsOf(calls)) {
      splits.current = split;
      yield* this.#emit(run);
      splits.release(split, run.length);
    }
    splits.current = current;
  }

  *#emit(calls: readonly Call[]): Work {
    const out = this.#out;
    for (const { time, results = [] } of calls) {
      out.time = time;
      for (const result of results) {
        out.emit(result);
        if (out.isFull) yield* out.flush();
      }
    }
    yield* out.flush();
  }

  #pauseInputWhile(isFull: boolean): void {
    if (isFull) {
      this.#resumeInput ??= this.#task.pauseInput?.();
    } else {
      this.#resumeInput?.();
      this.#resumeInput = undefined;
    }
  }
}

/** Groups consecutive calls of the same split. */
function runsOf(calls: readonly Call[]): { split: number; run: Call[] }[] {
  const runs: { split: number; run: Call[] }[] = [];
  for (const call of calls) {
    const last = runs.at(-1);
    if (last?.split === call.split) last.run.push(call);
    else runs.push({ split: call.split, run: [call] });
  }
  return runs;
}
