// A step's progress is what its state assumes besides its entries: how far event time had come, and the types
// of its keys. A snapshot keeps both, so that a result does not depend on whether the job was restarted.
import type { TimeProblem } from '../../../rest/job-view.js';
import { closesOnWatermarks, readsWatermarks } from '../../../graph/event-time.js';
import type { PlannedStep } from '../../../graph/plan.js';
import type { SubtaskProgress } from '../../../storage/snapshot/progress.js';
import { LateRecords } from '../event-time/late-records.js';
import { recordCountOf, type Batch } from '../../batch/batch.js';
import type { Output, StepCounters, TaskServices, Work } from '../operator.js';
import { KeyTypes } from './key-types.js';

/** Sees every batch and watermark on its way into one subtask of a step. */
export class StepProgress {
  readonly #step: PlannedStep;
  readonly #task: TaskServices;
  readonly #counters: StepCounters;
  readonly #keyTypes: KeyTypes;
  readonly #lateRecords: LateRecords | undefined;
  /** The final watermark is kept apart, since a restored job may get more input. */
  #watermark = -Infinity;
  #hasEnded = false;
  #hadEndedBeforeRestore = false;

  constructor(step: PlannedStep, task: TaskServices, counters: StepCounters) {
    this.#step = step;
    this.#task = task;
    this.#counters = counters;
    this.#keyTypes = new KeyTypes(step, task.codeDigest, (message) => this.#warn(message));
    if (closesOnWatermarks(step)) this.#lateRecords = new LateRecords(step.name, (text) => task.warn(text));
  }

  get timeProblem(): TimeProblem | undefined {
    return this.#lateRecords?.problem;
  }

  get saved(): SubtaskProgress {
    const keyTypes = this.#keyTypes.saved;
    const hasWatermark = readsWatermarks(this.#step) && this.#watermark > -Infinity;
    const ended = closesOnWatermarks(this.#step) && (this.#hasEnded || this.#hadEndedBeforeRestore);
    return {
      ...(keyTypes && { keyTypes }),
      ...(hasWatermark && { watermark: this.#watermark }),
      ...(ended && { ended }),
    };
  }

  /** Restores all but the watermark, which the task sends through the step once that is open. */
  restore({ keyTypes, ended = false }: SubtaskProgress): void {
    if (keyTypes) this.#keyTypes.restore(keyTypes);
    this.#hadEndedBeforeRestore = ended;
  }

  /**
   * Returns the watermark for the step. After a restore its inputs start from -Infinity, but the step does
   * not.
   */
  advance(watermark: number): number {
    if (watermark === Infinity) this.#hasEnded = true;
    else this.#watermark = Math.max(this.#watermark, watermark);
    return Math.max(this.#watermark, watermark);
  }

  /** Passes the batch to the step's operator. */
  pass(batch: Batch, operator: Output): Work {
    if (batch.keys) this.#keyTypes.check(batch.keys, batch.second === true);
    return this.#lateRecords
      ? this.#passCountingLate(batch, operator, this.#lateRecords)
      : operator.process(batch);
  }

  *#passCountingLate(batch: Batch, operator: Output, lateRecords: LateRecords): Work {
    if (this.#hadEndedBeforeRestore) {
      this.#hadEndedBeforeRestore = false;
      this.#warn(
        'The input had ended before this restore, which closed every open window and join. A new record that ' +
          'belongs to one of those gives a second, partial result.',
      );
    }
    const droppedBefore = this.#counters.lateRecords;
    yield* operator.process(batch);
    const dropped = this.#counters.lateRecords - droppedBefore;
    const late = {
      records: recordCountOf(batch),
      dropped,
      times: batch.times,
      isCombined: batch.counts !== undefined,
      watermark: this.#watermark,
    };
    lateRecords.count(late, this.#task.now());
  }

  #warn(message: string): void {
    this.#task.warn(`Step "${this.#step.name}": ${message}`);
  }
}
