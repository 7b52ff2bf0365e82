import type { WatermarksOperation } from '../../../api/graph.js';
import type { TimeProblem } from '../../../rest/job-view.js';
import { formatSpan, formatTime } from '../../../support/figures.js';
import { show } from '../../../support/record-text.js';
import type { OperatorSetup } from '../operator.js';
import type { Outlier } from './outlier-finder.js';

const WARN_EVERY_MS = 60_000;
/** Time zones explain less than a day. */
const AHEAD_OF_CLOCK_MS_MAX = 24 * 3_600_000;
/**
 * Times in these ranges are the years from 2001 on in other units. Times that count up from 0, as in tests,
 * start below them.
 */
const SECONDS = { from: 1e9, to: 4e9 };
const MICROSECONDS_FROM = 1e15;

export const RESET_ADVICE =
  'To take the watermark back, restart with restore.resetWatermarks and a new restore.nonce.';

/** Reports implausible times that a watermarks step meets, in the log and for the diagnosis. */
export class TimeWarnings {
  readonly #operation: WatermarksOperation;
  readonly #setup: OperatorSetup;
  #outlier: { readonly time: number; readonly sentence: string } | undefined;
  #implausible: { readonly until: number; readonly sentence: string } | undefined;
  #isFirstBatch = true;
  #warnedOfOutlierAt = -Infinity;

  constructor(operation: WatermarksOperation, setup: OperatorSetup) {
    this.#operation = operation;
    this.#setup = setup;
  }

  get problem(): TimeProblem | undefined {
    if (this.#outlier) return { kind: 'outlier', sentence: this.#outlier.sentence };
    const implausible = this.#implausible;
    const holds = implausible && this.#setup.task.now() < implausible.until;
    return holds ? { kind: 'implausible', sentence: implausible.sentence } : undefined;
  }

  get #noteOnFields(): string {
    return this.#setup.step.mayLackFields
      ? ' The record may be shown without the fields that the job does not use.'
      : '';
  }

  /** `newest` is the greatest of `times`. */
  checkBatch(records: readonly unknown[], times: readonly number[], newest: number): void {
    const isFirstBatch = this.#isFirstBatch;
    this.#isFirstBatch = false;
    // An outlier does no more harm once the stream has caught up with it.
    const outlierTime = this.#outlier?.time ?? Infinity;
    if (times.every((time) => time > outlierTime)) this.#outlier = undefined;
    if (this.#implausible) return;

    const aheadMs = newest - this.#setup.task.now();
    const isSeconds = isFirstBatch && times.every((time) => time >= SECONDS.from && time < SECONDS.to);
    if (!isSeconds && aheadMs <= AHEAD_OF_CLOCK_MS_MAX) return;

    const record = show(records[times.indexOf(newest)]);
    const dated = `Step "${this.#setup.step.name}": the record ${record} is dated ${formatTime(newest)}`;
    let sentence = `${dated}, ${formatSpan(aheadMs)} ahead of the clock. Check its timestamp.`;
    if (isSeconds) sentence = `${dated}. If ${newest} is in seconds, multiply it by 1000 in timestamp().`;
    if (newest >= MICROSECONDS_FROM)
      sentence = `${dated}. If ${newest} is in microseconds, divide it by 1000 in timestamp().`;
    sentence += this.#noteOnFields;
    this.#setup.task.warn(sentence);
    // `maxJump` keeps a time in the future from moving the watermark, so the job stays healthy.
    const isHarmless = !isSeconds && this.#operation.maxJumpMs !== undefined;
    const until = isSeconds ? Infinity : newest - AHEAD_OF_CLOCK_MS_MAX;
    this.#implausible = { until: isHarmless ? -Infinity : until, sentence };
  }

  reportOutlier({ record, time, streamTime }: Outlier, movedWatermark: boolean): void {
    const { step, task } = this.#setup;
    const consequence = movedWatermark
      ? 'It has moved the watermark, so the records after it are late. To keep such a record from moving it, ' +
        `give withWatermarks() a maxJump, such as '1h'. ${RESET_ADVICE}`
      : 'It is beyond maxJump, so it has not moved the watermark.';
    const sentence =
      `Step "${step.name}": the record ${record} is dated ${formatTime(time)}, ` +
      `${formatSpan(time - streamTime)} ahead of the records around it. ${consequence}${this.#noteOnFields}`;
    if (movedWatermark && time > (this.#outlier?.time ?? -Infinity)) this.#outlier = { time, sentence };
    if (task.now() < this.#warnedOfOutlierAt + WARN_EVERY_MS) return;
    this.#warnedOfOutlierAt = task.now();
    task.warn(sentence);
  }
}
