import type { Failure } from '../../../support/failure.js';

/** Collects what is known of one fault or planned move while the affected tasks are cancelled. */
export class Incident {
  readonly regions = new Set<number>();
  /** Whether every region is cancelled, as in Flink's global failover. */
  isGlobal = false;
  /** Whether tasks were ended on purpose, in which case their neighbours' broken connections are no fault. */
  isPlanned = false;
  rootCause: Failure | undefined;
  /**
   * This failure is set if a TaskManager went silent. It explains broken connections, but not an error of the
   * job's own.
   */
  silence: Failure | undefined;
  symptom: Failure | undefined;
  #timeout: Failure | undefined;

  /** The failure to pass to the restart strategy, if there is one. */
  get failure(): Failure | undefined {
    return this.rootCause ?? (this.isPlanned ? undefined : (this.silence ?? this.symptom));
  }

  covers(region: number): boolean {
    return this.isGlobal || this.regions.has(region);
  }

  addFailure(failure: Failure, secondary = false): void {
    if (secondary) this.symptom ??= { ...failure, lostWorker: true, disconnected: true };
    else if (failure.disconnected) this.silence ??= failure;
    else this.rootCause ??= failure;
    if (this.silence && this.rootCause === this.#timeout) this.rootCause = undefined;
    // No restart fixes invalid input or incompatible state, so the job ends.
    if (this.failure && this.failure.kind !== 'runtime') this.isGlobal = true;
  }

  /**
   * Adds a checkpoint timeout as the root cause. A short timeout can expire before a TaskManager is known to
   * be silent, and that silence then replaces it.
   */
  addTimeout(failure: Failure): void {
    this.#timeout = failure;
    this.rootCause ??= failure;
  }
}
