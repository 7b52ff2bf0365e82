import type { Explanation } from '../lifecycle/model.js';
import type { CodeSummary } from './desired.js';
import { Durations } from './durations.js';
import { JobManagerWatch, type Target, type WatchOptions } from './job-manager-watch.js';
import type { Role } from './manifests/metadata.js';
import type { JobAccess } from './tls/job-access.js';

const WAKE_MS_MAX = 60 * 60_000;

/** What is kept of one job between passes. All of it can be found out again, so a crash loses nothing. */
export class JobMemory {
  /** The code ConfigMap as last read, to be read again only when its version changes. */
  code: (CodeSummary & { readonly version: string }) | undefined;
  /** Why the API server would not let a revision be created. */
  refusal: { readonly revision: string; readonly trouble: Explanation } | undefined;
  /** As last read from the job's Secret. */
  token: string | undefined;
  /** The last holder of the Lease, which a deletion in the foreground takes away while the holder still leads. */
  leader: string | undefined;
  /** The UIDs of the pods that the last pass replaced, which the cache may still show. */
  replaced: ReadonlySet<string> = new Set();
  /** The kubelet's last warning about a pod that does not start, and until when it is not read again. */
  podWarning:
    { readonly uid: string; readonly text: string | undefined; readonly untilMs: number } | undefined;
  readonly durations = new Durations();
  /** Set while a role lacks a pod. */
  readonly liftBudgetAt: Partial<Record<Role, number>> = {};
  readonly #options: WatchOptions;
  #watches: JobManagerWatch[] = [];
  #cancelWake = (): void => {};

  constructor(
    /** Of the job, since a namesake has another token. */
    readonly uid: string,
    readonly access: JobAccess,
    options: Omit<WatchOptions, 'client'>,
  ) {
    this.#options = { ...options, client: access.client };
  }

  /** Watches these JobManagers from now on, and no others. */
  watch(targets: readonly Target[]): void {
    const before = this.#watches;
    this.#watches = targets.map(
      (target) =>
        before.find((watch) => watch.target.id === target.id) ?? new JobManagerWatch(target, this.#options),
    );
    for (const watch of before) {
      if (!this.#watches.includes(watch)) watch.stop();
    }
  }

  /** Asks for a pass at that time, in place of any that was asked for before. */
  wakeAt(timeMs: number | undefined): void {
    const { clock, onNews } = this.#options;
    this.#cancelWake();
    if (timeMs === undefined) return;
    // A timer cannot wait for weeks. The early pass sets it again.
    this.#cancelWake = clock.after(Math.min(Math.max(timeMs - clock.now(), 0), WAKE_MS_MAX), onNews);
  }

  /** Asks this revision's JobManager as fast as is of use, and no other. */
  hurry(revision: string | undefined): void {
    for (const watch of this.#watches) watch.setUrgent(watch.target.revision === revision);
  }

  jobManager(revision: string): JobManagerWatch | undefined {
    return this.#watches.find(({ target }) => target.revision === revision);
  }
}
