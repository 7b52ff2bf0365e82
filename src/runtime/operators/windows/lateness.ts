import type { SubtaskProgress } from '../../../storage/snapshot/progress.js';
import type { RestoredStep } from '../operator.js';
import { savedSettingsIn } from './settings.js';

/**
 * `Lateness` decides which windows have expired. An upgrade may raise the allowed lateness, but cannot bring
 * back the windows that have already been deleted. Their records must stay too late, or each would fire a
 * window that holds only that record.
 */
export class Lateness {
  readonly #latenessMs: number;
  #expiredBeforeRestore = -Infinity;

  constructor(latenessMs: number) {
    this.#latenessMs = latenessMs;
  }

  restore(restored: RestoredStep | undefined): void {
    const { watermark = -Infinity, expiredUpTo = -Infinity } = restored?.progress ?? {};
    const { latenessMs = this.#latenessMs } = savedSettingsIn(restored);
    this.#expiredBeforeRestore = Math.min(watermark, Math.max(expiredUpTo, watermark - latenessMs));
  }

  /** Returns the time up to which windows have expired, judged by their last millisecond. */
  expiredUpTo(watermark: number): number {
    return Math.max(watermark - this.#latenessMs, this.#expiredBeforeRestore);
  }

  /** A snapshot needs more than the watermark only until the new lateness has caught up with the old one. */
  progressAt(watermark: number): SubtaskProgress {
    const expiredUpTo = this.#expiredBeforeRestore;
    return expiredUpTo > watermark - this.#latenessMs ? { expiredUpTo } : {};
  }
}
