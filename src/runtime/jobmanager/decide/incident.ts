import type { Failure } from '../../../support/failure.js';

/** What is known of one fault or planned move while the tasks that it touches are brought down. */
export class Incident {
  readonly regions = new Set<number>();
  /** Every region goes. */
  isTotal = false;
  /** Tasks were ended on purpose, so their neighbours' broken connections are no fault. */
  isPlanned = false;
  rootCause: Failure | undefined;
  /** A TaskManager went silent. That explains broken connections, but excuses no error of the job's own. */
  silence: Failure | undefined;
  symptom: Failure | undefined;
  #timeout: Failure | undefined;

  /** What is to be judged, if anything. */
  get failure(): Failure | undefined {
    return this.rootCause ?? (this.isPlanned ? undefined : (this.silence ?? this.symptom));
  }

  covers(region: number): boolean {
    return this.isTotal || this.regions.has(region);
  }

  blame(failure: Failure, secondary = false): void {
    if (secondary) this.symptom ??= { ...failure, lostWorker: true, disconnected: true };
    else if (failure.disconnected) this.silence ??= failure;
    else this.rootCause ??= failure;
    if (this.silence && this.rootCause === this.#timeout) this.rootCause = undefined;
    // No restart mends bad input or unfit state, so the job ends.
    if (this.failure && this.failure.kind !== 'runtime') this.isTotal = true;
  }

  /** A short checkpoint timeout runs out before a TaskManager is known to be silent, which then explains it. */
  blameTimeout(failure: Failure): void {
    this.#timeout = failure;
    this.rootCause ??= failure;
  }
}
