import type { SubtaskContext } from '../../api/connector.js';
import type { Sink, SinkWriter } from '../../api/sink.js';
import type { PendingOutput } from '../../storage/snapshot/model.js';
import { invariant } from '../../support/errors.js';
import { isThenable } from '../../support/promises.js';
import { toEncodedValue } from '../exchange/codec.js';
import type { Batch, Counters, Operator, Work } from './operator.js';

export class SinkOperator implements Operator {
  readonly #sink: Sink<unknown>;
  readonly #context: SubtaskContext;
  readonly #counters: Counters;
  #writer: SinkWriter<unknown> | undefined;
  /** The writer's calls never overlap, so the next one waits for this. */
  #busy: Promise<unknown> | undefined;
  /** Listed in every snapshot until it is committed, so a dropped checkpoint loses none of it. */
  #pending: PendingOutput[] = [];

  constructor(sink: Sink<unknown>, context: SubtaskContext, counters: Counters) {
    this.#sink = sink;
    this.#context = context;
    this.#counters = counters;
  }

  async open(): Promise<void> {
    this.#writer = await this.#sink.open(this.#context);
    if (typeof this.#writer?.write !== 'function')
      throw new TypeError("A sink's open() must return { write }.");
  }

  *process({ values }: Batch): Work {
    invariant(this.#writer, 'a sink is written before it is open');
    if (values.length === 0) return;
    if (this.#busy) yield this.#busy;

    const written = this.#writer.write(values);
    this.#counters.recordsOut += values.length;
    this.#busy = isThenable(written) ? Promise.resolve(written) : undefined;
    yield this.#busy;
    this.#busy = undefined;
  }

  *advance(): Work {}

  snapshot(checkpointId: number): Promise<PendingOutput[]> {
    const prepared = this.#prepareAfter(this.#busy, checkpointId);
    this.#busy = prepared;
    return prepared;
  }

  committed(checkpointId: number): void {
    this.#pending = this.#pending.filter((output) => output.checkpointId > checkpointId);
  }

  async close(): Promise<void> {
    // If it failed, that has been reported already.
    await this.#busy?.catch(() => undefined);
    await this.#writer?.close?.();
  }

  async #prepareAfter(earlier: Promise<unknown> | undefined, checkpointId: number): Promise<PendingOutput[]> {
    await earlier;
    const items = (await this.#writer?.prepare?.(checkpointId)) ?? [];
    if (!Array.isArray(items)) throw new TypeError("A sink's prepare() must return an array, or nothing.");
    if (items.length > 0) {
      if (!this.#sink.commit)
        throw new TypeError('The sink prepares output, but has no commit() to reveal it.');
      this.#pending.push({ type: 'pending-output', files: [], checkpointId, items: toEncodedValue(items) });
    }
    return [...this.#pending];
  }
}
