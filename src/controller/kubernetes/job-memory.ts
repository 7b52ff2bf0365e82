import type { Explanation } from '../lifecycle/model.js';
import type { CodeSummary } from './desired.js';
import { JobManagerWatch, type Target, type WatchOptions } from './job-manager-watch.js';

/** What is kept of one job between passes. All of it can be found out again, so a crash loses nothing. */
export class JobMemory {
  /** The code ConfigMap as last read, to be read again only when its version changes. */
  code: (CodeSummary & { readonly version: string }) | undefined;
  /** Why the API server would not let a revision be created. */
  refusal: { readonly revision: string; readonly trouble: Explanation } | undefined;
  readonly #options: WatchOptions;
  #watches: JobManagerWatch[] = [];

  constructor(options: WatchOptions) {
    this.#options = options;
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

  jobManager(revision: string): JobManagerWatch | undefined {
    return this.#watches.find(({ target }) => target.revision === revision);
  }
}
