import type { FailureView } from '../../../rest/job-view.js';
import type { Failure } from '../../../support/failure.js';

export const FAILURES_KEPT = 16;

type Place = Pick<FailureView, 'chain' | 'subtask' | 'taskManager'>;

/** The failures that this JobManager has counted. One fault is one entry, however many tasks it hit. */
export class FailureHistory {
  #entries: FailureView[] = [];
  /**
   * Where each message was first reported since the last entry. The scheduler decides later which is the
   * cause.
   */
  readonly #places = new Map<string, Place>();

  /** The failures are ordered newest first. */
  get view(): readonly FailureView[] {
    return this.#entries;
  }

  recordReport({ message }: Failure, place: Place): void {
    if (!this.#places.has(message)) this.#places.set(message, place);
  }

  /** Forgets the reports of faults that were never counted, as when tasks fail while they are being moved. */
  forgetReports(): void {
    this.#places.clear();
  }

  add(failure: Failure, time: number): void {
    // Advice may have been added to the message since.
    const [, place] = [...this.#places].find(([message]) => failure.message.startsWith(message)) ?? [];
    this.#entries = [{ ...failure, ...place, time }, ...this.#entries].slice(0, FAILURES_KEPT);
    this.forgetReports();
  }
}
