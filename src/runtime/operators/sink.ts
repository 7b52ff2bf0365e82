import { ignoredWriterMembers } from '../../api/check-sink.js';
import { describeValue } from '../../api/checks.js';
import { hasCommit } from '../../api/committer.js';
import type { Sink, SinkContext, SinkWriter } from '../../api/sink.js';
import type { OperatorListState } from '../../api/process/state.js';
import type { PendingOutput, StatePart } from '../../storage/snapshot/model.js';
import { InputError, invariant } from '../../support/errors.js';
import { isThenable } from '../../support/promises.js';
import { toEncodedValue } from '../values/codec.js';
import type { Batch } from '../batch/batch.js';
import type { Counters, Operator, RestoredStep, Work } from './operator.js';
import { sinkStates } from './process/sink-states.js';
import type { OperatorElements } from './process/state/operator-state.js';

export class SinkOperator implements Operator {
  readonly #sink: Sink<unknown>;
  readonly #context: SinkContext;
  readonly #states: readonly OperatorElements[];
  readonly #counters: Counters;
  #writer: SinkWriter<unknown> | undefined;
  /** The writer's calls never overlap, so the next one waits for this. */
  #busy: Promise<unknown> | undefined;
  /**
   * Pending output is listed in every snapshot until it is committed, so an aborted checkpoint loses none of
   * it.
   */
  #pending: PendingOutput[] = [];
  #hasFinished = false;

  constructor(sink: Sink<unknown>, context: Omit<SinkContext, 'state'>, counters: Counters) {
    this.#sink = sink;
    this.#states = sinkStates(sink);
    this.#context = { ...context, state: (name) => this.#stateNamed(name) };
    this.#counters = counters;
  }

  async open(restored: RestoredStep | undefined): Promise<void> {
    for (const state of this.#states) state.restore(restored);
    this.#writer = await this.#sink.open(this.#context);
    if (typeof this.#writer?.write !== 'function')
      throw new TypeError("A sink's open() must return { write }.");
    for (const ignored of ignoredWriterMembers(this.#writer, this.#sink)) this.#context.warn?.(ignored);
  }

  *process({ values, times }: Batch): Work {
    invariant(this.#writer, 'a sink is written before it is open');
    if (values.length === 0) return;
    if (this.#busy) yield this.#busy;

    const written = this.#writer.write(values, times);
    this.#counters.recordsOut += values.length;
    // Records continue after the final watermark if a stop with drain is cancelled.
    this.#hasFinished = false;
    yield* this.#waitFor(written);
  }

  *advance(watermark: number): Work {
    if (watermark < Infinity || this.#hasFinished || !this.#writer?.finish) return;
    this.#hasFinished = true;
    if (this.#busy) yield this.#busy;
    yield* this.#waitFor(this.#writer.finish());
  }

  snapshot(checkpointId: number): Promise<StatePart[]> {
    const prepared = this.#prepareAfter(this.#busy, checkpointId);
    this.#busy = prepared;
    return prepared;
  }

  committed(checkpointId: number): void {
    this.#pending = this.#pending.filter((output) => output.checkpointId > checkpointId);
  }

  async close(): Promise<void> {
    // A failure of the last call has been reported already.
    await this.#busy?.catch(() => undefined);
    await this.#writer?.close?.();
  }

  #stateNamed<T>(name: string): OperatorListState<T> {
    const state = this.#states.find(({ spec }) => spec.name === name);
    if (state) return state.view as OperatorListState<T>;
    throw new InputError(`The sink has no state ${describeValue(name)}. Declare it under its "states".`);
  }

  *#waitFor(result: unknown): Work {
    this.#busy = isThenable(result) ? Promise.resolve(result) : undefined;
    yield this.#busy;
    this.#busy = undefined;
  }

  /** No record is written meanwhile, so the states are as `prepare` leaves them. */
  async #prepareAfter(earlier: Promise<unknown> | undefined, checkpointId: number): Promise<StatePart[]> {
    await earlier;
    const items = (await this.#writer?.prepare?.(checkpointId)) ?? [];
    if (!Array.isArray(items)) throw new TypeError("A sink's prepare() must return an array, or nothing.");
    if (items.length > 0) {
      if (!hasCommit(this.#sink))
        throw new TypeError('The sink prepares output, but has no commit() to reveal it.');
      this.#pending.push({ type: 'pending-output', files: [], checkpointId, items: toEncodedValue(items) });
    }
    return [...this.#pending, ...this.#states.flatMap((state) => state.snapshot())];
  }
}
