import type { Explanation } from '../lifecycle/model.js';
import type { CodeSummary } from './desired.js';
import { Durations } from './durations.js';
import { JobManagerWatch, type Target, type WatchOptions } from './job-manager-watch.js';
import type { Role } from './manifests/metadata.js';
import type { JobAccess } from './tls/job-access.js';

const REQUEUE_MS_MAX = 60 * 60_000;

/**
 * Holds what is kept of one job between reconciles. All of it can be found out again, so a crash loses
 * nothing.
 */
export class JobMemory {
  /** The code ConfigMap is summarized here, and is read again only when its version changes. */
  code: (CodeSummary & { readonly version: string }) | undefined;
  /** The refusal says why the API server would not let a revision be created. */
  refusal: { readonly revision: string; readonly problem: Explanation } | undefined;
  /** The token is the one last read from the job's Secret. */
  token: string | undefined;
  /**
   * The leader is the Lease's last holder. A foreground deletion removes the Lease while the holder still
   * leads.
   */
  leader: string | undefined;
  /** These are the UIDs of the pods that the last reconcile replaced, which the cache may still show. */
  replaced: ReadonlySet<string> = new Set();
  /** The kubelet's last warning about a pod that does not start is cached until `untilMs`. */
  podWarning:
    { readonly uid: string; readonly text: string | undefined; readonly untilMs: number } | undefined;
  readonly durations = new Durations();
  /** A role has a time here while it lacks a pod. */
  readonly liftBudgetAt: Partial<Record<Role, number>> = {};
  readonly #options: WatchOptions;
  #watches: JobManagerWatch[] = [];
  #cancelRequeue = (): void => {};

  constructor(
    /** The job's UID is kept, since a recreated job of the same name has another token. */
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

  /** Requests a reconcile at that time, in place of any that was requested before. */
  requeueAt(timeMs: number | undefined): void {
    const { clock, onChange } = this.#options;
    this.#cancelRequeue();
    if (timeMs === undefined) return;
    // A timer cannot wait for weeks. The early reconcile sets it again.
    this.#cancelRequeue = clock.after(Math.min(Math.max(timeMs - clock.now(), 0), REQUEUE_MS_MAX), onChange);
  }

  /** Polls this revision's JobManager at the urgent rate, and the others at the usual one. */
  pollUrgently(revision: string | undefined): void {
    for (const watch of this.#watches) watch.setUrgent(watch.target.revision === revision);
  }

  jobManager(revision: string): JobManagerWatch | undefined {
    return this.#watches.find(({ target }) => target.revision === revision);
  }
}
