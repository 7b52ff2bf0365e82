import type { TimeProblem } from '../../../rest/job-view.js';
import { formatShare, formatSpan, formatTime } from '../../../support/figures.js';
import { RESET_ADVICE } from './time-warnings.js';

const WARN_EVERY_MS = 60_000;
/** Fewer late records than this say nothing about the stream. */
const LATE_RECORDS_MIN = 5;
/** The counts are halved at this interval once they are this large, so that the share is a recent one. */
const HALVE = { everyMs: 5_000, fromRecords: 100 };
/** Records that lag by more than this are seldom just out of order. */
const DISORDER_MS_MAX = 3_600_000;

export interface LateBatch {
  readonly records: number;
  /** The step dropped this many of the records. */
  readonly dropped: number;
  readonly times: readonly number[] | undefined;
  /** Whether the records were combined before the shuffle, so that each time is only the start of a slice. */
  readonly isCombined: boolean;
  readonly watermark: number;
}

/**
 * Warns of the records that a window or a join drops as late: at the first one, and whenever most are late.
 */
export class LateRecords {
  readonly #stepName: string;
  readonly #warn: (message: string) => void;
  #records = 0;
  #dropped = 0;
  #halvedAt = -Infinity;
  #warnedAt = -Infinity;
  /** `#worst` is the dropped record that was furthest behind the watermark. */
  #worst: ({ readonly time: number } & Pick<LateBatch, 'watermark' | 'isCombined'>) | undefined;

  constructor(stepName: string, warn: (message: string) => void) {
    this.#stepName = stepName;
    this.#warn = warn;
  }

  get problem(): TimeProblem | undefined {
    if (!this.#worst) return undefined;
    const { time, watermark, isCombined } = this.#worst;
    const areMost = this.#areMostLate;
    const what = areMost
      ? `drops ${formatShare(this.#dropped / this.#records)} of its records as late`
      : 'has dropped late records';
    const lagMs = watermark - time + 1;
    const advice =
      lagMs > DISORDER_MS_MAX
        ? `If the watermark is right, raise outOfOrderness or read the late output. If not, check the timestamps. ${RESET_ADVICE}`
        : 'A larger outOfOrderness would wait for them.';
    const one = isCombined
      ? `One for the window from ${formatTime(time)} came up to`
      : `One dated ${formatTime(time)} came`;
    const sentence =
      `Step "${this.#stepName}" ${what}. ${one} ${formatSpan(lagMs)} behind the ` +
      `watermark, which stood at ${formatTime(watermark)}. ${advice}`;
    return { kind: areMost ? 'most-late' : 'some-late', sentence };
  }

  count({ records, dropped, times = [], watermark, isCombined }: LateBatch, now: number): void {
    if (now >= this.#halvedAt + HALVE.everyMs && this.#records >= HALVE.fromRecords) {
      this.#halvedAt = now;
      this.#records /= 2;
      this.#dropped /= 2;
    }
    this.#records += records;
    this.#dropped += dropped;
    if (dropped === 0) return;

    const worst = this.#worst;
    const time = times.reduce((oldest, next) => Math.min(oldest, next), watermark);
    if (!worst || watermark - time > worst.watermark - worst.time)
      this.#worst = { time, watermark, isCombined };

    const isDue = this.#areMostLate && now >= this.#warnedAt + WARN_EVERY_MS;
    if (isDue) this.#warnedAt = now;
    if ((isDue || !worst) && this.problem) this.#warn(this.problem.sentence);
  }

  get #areMostLate(): boolean {
    return this.#dropped >= LATE_RECORDS_MIN && this.#dropped > this.#records / 2;
  }
}
