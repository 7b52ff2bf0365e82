import type { Collector } from '../../api/process/process.js';
import { sideOutputName, type SideOutput } from '../../api/side-output.js';
import { unexpectedPromiseError } from '../../api/synchronous.js';
import { isThenable } from '../../support/promises.js';
import { FIELD_BYTES } from '../../support/shared-references.js';
import { Copier } from '../values/copier.js';
import { BatchBuilder } from '../batch/batch-builder.js';
import { BatchWeight } from '../batch/batch-weight.js';
import type { LateUse } from './late-use.js';
import { BATCH_RECORDS, withOwnership } from '../batch/batch.js';
import type { Outputs, Work } from './operator.js';
import { StartedWork } from './started-work.js';

/** Collects what a step emits into the next batch of each of its outputs. */
export class Emitter implements Collector<unknown> {
  /** Emitted records get this event time. */
  time = Number.NaN;
  /** Whether the job's code emits only new plain objects, which it cannot reach again. */
  getsFreshObjects = false;
  #isInCall = false;
  readonly #outputs: Outputs;
  readonly #lateUse: LateUse | undefined;
  readonly #weight = new BatchWeight();
  readonly #batch = new BatchBuilder();
  readonly #sideBatches = new Map<string, BatchBuilder>();
  #sideCount = 0;
  /** Whether every record of the main output is a copy or a fresh object. */
  #isOwned = true;
  readonly #copier = new Copier();
  readonly #startedWork = new StartedWork();

  /** If `lateUse` is given, `emit` and `emitTo` are rejected unless `isInCall` is set. */
  constructor(outputs: Outputs, lateUse?: LateUse) {
    this.#outputs = outputs;
    this.#lateUse = lateUse;
  }

  get isInCall(): boolean {
    return this.#isInCall;
  }

  /** Whether the job's function is running. A step that exposes this collector sets it around each call. */
  set isInCall(isInCall: boolean) {
    this.#isInCall = isInCall;
    if (isInCall) this.#startedWork.enter();
    else this.#startedWork.leave();
  }

  get isFull(): boolean {
    return this.#batch.size + this.#sideCount >= BATCH_RECORDS || this.#weight.isFull;
  }

  emit(record: unknown): void {
    if (!this.#isInCall && this.#lateUse) return this.#reject('emit');
    this.#batch.add(this.#copy(record), this.time);
  }

  emitTo<Side>(output: SideOutput<Side>, record: Side): void {
    if (!this.#isInCall && this.#lateUse) return this.#reject('emitTo');
    this.addTo(sideOutputName(output, 'emitTo()'), record);
  }

  /** Adds a record to a side output on behalf of the step itself, without the checks of `emitTo`. */
  addTo(name: string, record: unknown): void {
    if (!this.#outputs.side(name)) return;
    const batch = this.#sideBatches.get(name) ?? new BatchBuilder();
    this.#sideBatches.set(name, batch);
    batch.add(this.#copy(record), this.time);
    this.#sideCount++;
  }

  /** Adds a record without copying it. Its creator must not use it afterwards. */
  add(record: unknown): void {
    this.#batch.add(record, this.time);
    this.#weight.add(record);
    this.#isOwned = false;
  }

  /** Passes the collected records on. */
  *flush(): Work {
    this.#weight.bytes = 0;
    if (this.#batch.size > 0) yield* this.#outputs.process(withOwnership(this.#batch.take(), this.#isOwned));
    if (this.#sideCount === 0) return;
    this.#sideCount = 0;
    for (const [name, batch] of this.#sideBatches) {
      const side = this.#outputs.side(name);
      if (side && batch.size > 0) yield* side.process(batch.take());
    }
  }

  /**
   * Warns of unfinished callbacks. A short job can end before one of them has used the collector, which would
   * have failed it.
   */
  async close(hasInputEnded: boolean): Promise<void> {
    if (!(await this.#startedWork.close()) || !hasInputEnded) return;
    this.#lateUse?.warn(
      'The job ended before a promise or a timer that this step had started, so whatever its callback would emit or do is lost.',
    );
  }

  /** A fresh object that holds no other is not copied, since nobody could tell. */
  #copy(record: unknown): unknown {
    const bytes = this.getsFreshObjects ? weightIfFlat(record as Record<string, unknown>) : 0;
    this.#weight.bytes += bytes;
    return bytes > 0 ? record : this.#copyWhole(record);
  }

  #copyWhole(record: unknown): unknown {
    const copier = this.#copier;
    const copy = copier.copy(record);
    if (!copier.portable && isThenable(record))
      throw unexpectedPromiseError([record], 'A promise was emitted as a record');
    this.#weight.bytes += copier.bytes;
    return copy;
  }

  /** Fails the task without throwing, since an error in the job's callback would go unhandled. */
  #reject(method: string): void {
    this.#lateUse?.fail(
      `out.${method}() was called after its handler had returned, so the record would be lost.`,
    );
  }
}

/** Weighs an object as a `Copier` does, or returns 0 if a field holds anything that a copy would have to check. */
function weightIfFlat(record: Record<string, unknown>): number {
  let bytes = FIELD_BYTES;
  for (const name in record) {
    const field = record[name];
    bytes += FIELD_BYTES + name.length;
    if (typeof field === 'number') continue;
    if (typeof field === 'string') bytes += field.length;
    else if (typeof field !== 'boolean' && field !== null && field !== undefined) return 0;
  }
  return bytes;
}
