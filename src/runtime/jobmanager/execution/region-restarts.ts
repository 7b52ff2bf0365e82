// Restarts failed regions while the others keep running. Regions that are down at the same time start
// together.
import type { Regions } from '../../../graph/regions.js';
import { invariant } from '../../../support/errors.js';
import type { Failure } from '../../../support/failure.js';
import { openRestoreSource, refToRestorePoint, type Restored } from '../checkpoints/restore.js';
import { JobFailedError, type RunContext } from '../context.js';
import { resumeTasks, type Assignment } from '../decide/assignment.js';
import type { PlacedTask } from '../decide/scheduler-events.js';
import { enter } from '../progress.js';
import { tryDeploy } from './deploy.js';
import { awaitRestart, exemptFromRestartCount, applyRestartStrategy, recordFailure } from './failures.js';

export class RegionRestarts {
  readonly #context: RunContext;
  readonly #regions: Regions;
  /** The assignments that the tasks were deployed with. They are undefined if the tasks were adopted. */
  readonly #initial: readonly Assignment[] | undefined;
  readonly #closing = new AbortController();
  #appended: Promise<unknown> = Promise.resolve();
  #preparing = 0;
  #ready: Restored[] = [];
  #isCounted = false;

  constructor(context: RunContext, regions: Regions, initial: readonly Assignment[] | undefined) {
    this.#context = { ...context, signal: AbortSignal.any([context.signal, this.#closing.signal]) };
    this.#regions = regions;
    this.#initial = initial;
  }

  /**
   * Returns whether a failure shares a restart that is already pending, as it would if the whole job were
   * down.
   */
  absorbs(failure: Failure): boolean {
    return this.#isCounted && failure.kind === 'runtime';
  }

  /**
   * Resolves when the regions are ready for `deploy`. Throws a JobFailedError if the whole job must be
   * cancelled.
   */
  async prepare(regions: readonly number[], failure: Failure | undefined, lastId: number): Promise<void> {
    const { log, clock, progress } = this.#context;
    const appending = this.#record(regions, failure, lastId);
    this.#appended = appending;
    this.#preparing++;
    const [attempt, all] = await Promise.all([appending, this.#assignments()]);
    await awaitRestart(this.#context);

    if (log.state.attemptSaved || log.state.restoredFrom) progress.checkpoints.recordRestore(clock.now());
    const wanted = new Set<number | undefined>(regions);
    this.#ready.push({ attempt, tasks: all.filter((task) => wanted.has(this.#regions.of(task))) });
    this.#preparing--;
  }

  /** Returns undefined unless all regions that are down are ready and have slots. */
  deploy(): PlacedTask[] | undefined {
    if (this.#preparing > 0 || this.#ready.length === 0) return undefined;
    const tasks = tryDeploy(this.#context, this.#ready);
    if (!tasks) return undefined;
    this.#ready = [];
    this.#isCounted = false;
    return tasks;
  }

  /** Resolves once every append that was begun here has ended. */
  async close(): Promise<void> {
    this.#closing.abort();
    // The error can be ignored, since a failed append fails the next one too.
    await this.#appended.catch(() => undefined);
  }

  /** Appends the restart to the log. Returns the record's number, which is the regions' new attempt. */
  #record(
    regions: readonly number[],
    failure: Failure | undefined,
    abandonedThrough: number,
  ): Promise<number> {
    const context = this.#context;
    const { log, progress, clock, logger } = context;
    const from = log.state.attemptSaved ? refToRestorePoint(context) : log.state.restoredFrom;
    if (failure && this.absorbs(failure)) {
      logger.warn(`More tasks wait for the restart. ${failure.message}`);
    } else if (failure && !exemptFromRestartCount(context, failure)) {
      const failureCount = applyRestartStrategy(context, failure);
      if (!failureCount) throw new JobFailedError(failure);
      this.#isCounted = true;
      return recordFailure(context, {
        failure,
        tally: failureCount,
        abandonedThrough,
        begins: { regions, from },
      });
    }
    enter(progress, 'restarting', clock.now());
    return log.append({ type: 'restore', regions, from, abandonedThrough });
  }

  async #assignments(): Promise<readonly Assignment[]> {
    const { job, log } = this.#context;
    if (!log.state.attemptSaved) {
      invariant(this.#initial, 'a region restarts though its splits are unknown');
      return this.#initial;
    }
    const { snapshot } = await openRestoreSource(this.#context);
    invariant(snapshot, 'the tasks have completed a checkpoint, but there is none');
    return resumeTasks(job.plan, snapshot);
  }
}
