// A JobManager without its sockets. Time, chance, storage and connections are all handed in.
import type { JobStatus, SnapshotRef } from '../../config/job-status.js';
import type { Launch, Owner } from '../../config/launch.js';
import { historyOf } from '../../storage/log/fold.js';
import { readLog } from '../../storage/log/read.js';
import type { LogState, Snapshot } from '../../storage/log/record.js';
import { FencedError, type LogContext, type LogWriter } from '../../storage/log/writer.js';
import { deposedError, takeFence } from '../../storage/ownership/fence.js';
import { startHeartbeat } from '../../storage/ownership/heartbeat.js';
import { Sweeper } from '../../storage/retention/sweeper.js';
import { retry } from '../../storage/retry.js';
import type { ObjectStore } from '../../storage/stores/object-store.js';
import { sleep, type Clock } from '../../support/clock.js';
import { messageOf } from '../../support/errors.js';
import { toFailure, type Failure } from '../../support/failure.js';
import type { Logger } from '../../support/logger.js';
import type { LoadedJob } from './decide/job.js';
import { countUsableSlots, placementObstacle } from './decide/placement.js';
import { enter, newProgress, type Progress } from './progress.js';
import { runJob } from './run-job.js';
import { Workers } from './workers.js';

/** How long an ending waits for storage work that the next start would make up for. */
const TIDYING_MS_MAX = 3_000;

export interface Loaded {
  readonly job: LoadedJob;
  readonly store: ObjectStore;
}

export interface JobManagerOptions {
  readonly launch: Launch;
  /** Loads the job and opens its storage, touching neither storage nor any source or sink. */
  readonly load: () => Promise<Loaded>;
  readonly clock: Clock;
  /** 32 random hex digits. */
  readonly randomId: () => string;
  /** Whether it can be proved that this other owner's process has ended. */
  readonly isGone: (other: Owner) => boolean;
  readonly logger: Logger;
}

export class JobManager {
  readonly workers: Workers;
  readonly progress: Progress;
  readonly #options: JobManagerOptions;
  readonly #closing = new AbortController();
  readonly #loading: Promise<void>;
  #loaded: Loaded | undefined;
  #log: LogWriter | undefined;
  #leading: Promise<void> = Promise.resolve();

  constructor(options: JobManagerOptions) {
    this.#options = options;
    this.workers = new Workers(options.launch.revision, options.clock, options.logger);
    this.progress = newProgress(options.clock.now());
    this.#loading = options.load().then(
      (loaded) => {
        this.#loaded = loaded;
        enter(this.progress, 'standby', options.clock.now());
      },
      (error: unknown) => this.#fail(toFailure(error)),
    );
  }

  get job(): LoadedJob | undefined {
    return this.#loaded?.job;
  }

  /** Known once the fence has been taken. */
  get logState(): LogState | undefined {
    return this.#log?.state;
  }

  /** Takes the fence and runs the job, as soon as it has loaded. Harmless to repeat. */
  activate(): void {
    const { state } = this.progress;
    if (state === 'loading') return void this.#loading.then(() => this.activate());
    if (state !== 'standby' || !this.#loaded || this.#closing.signal.aborted) return;
    enter(this.progress, 'starting', this.#options.clock.now());
    this.#leading = this.#lead(this.#loaded).catch((error: unknown) => {
      if (!this.#closing.signal.aborted) this.#fail(toFailure(error));
    });
  }

  status(): JobStatus {
    const { state, failure, obstacle, tasks } = this.progress;
    const plan = this.job?.plan;
    const history = this.logState && historyOf(this.logState);
    const awaitsSlots = plan && (state === 'standby' || state === 'starting' || state === 'restarting');
    const records = { read: 0, late: 0 };
    for (const { chain, recordsIn, lateRecords } of tasks.values()) {
      if (!plan?.edges.some(({ toChain }) => toChain === chain)) records.read += recordsIn;
      records.late += lateRecords;
    }
    return {
      revision: this.#options.launch.revision,
      state,
      jobId: this.logState?.jobId,
      slots: { needed: plan?.slots, registered: plan ? countUsableSlots(plan, this.workers.all) : 0 },
      failure,
      obstacle: obstacle ?? (awaitsSlots ? placementObstacle(plan, this.workers.all) : undefined),
      restarts: history?.restarts ?? 0,
      stable: history?.stable ?? false,
      lastCheckpoint: this.#refTo(this.logState?.snapshots.at(-1)),
      restoredFrom: this.#refTo(this.logState?.restoredFrom),
      records,
    };
  }

  /** Leaves the storage path to the next owner. It counts as no failure, and cancels no task. */
  async close(): Promise<void> {
    this.#closing.abort();
    this.workers.close();
    await this.#briefly(this.#leading);
  }

  async #lead({ job, store }: Loaded): Promise<void> {
    const { launch, clock, randomId, isGone, logger } = this.#options;
    const { workers, progress } = this;
    const termOver = new AbortController();
    const signal = AbortSignal.any([this.#closing.signal, termOver.signal]);
    const context: LogContext = {
      store,
      clock,
      randomId,
      signal,
      onObstacle: (it) => this.#noteObstacle(it),
    };
    const onWatch = (other: Owner): void => {
      if (!progress.obstacle)
        logger.info(`Watching whether ${other.description} still uses ${store.pathOf('')}`);
    };
    const log = await takeFence(context, { owner: launch.owner, revision: launch.revision, isGone, onWatch });
    this.#log = log;
    progress.failure = historyOf(log.state).lastFailure;
    workers.lead(log.state.epoch);

    const leave = startHeartbeat(context, log, () => termOver.abort(new FencedError(store)));
    const sweeper = new Sweeper(store, log, (error) =>
      logger.warn(`Could not delete old files: ${messageOf(error)}`),
    );
    void sweeper.sweep();
    try {
      const outcome = await runJob({
        ...context,
        job,
        settings: launch.settings,
        log,
        sweeper,
        workers,
        progress,
        logger,
      });
      await this.#briefly(Promise.all([sweeper.sweep(), leave()]));
      if (outcome === 'failed' && progress.failure) this.#fail(progress.failure);
      else enter(progress, outcome, clock.now());
    } catch (error) {
      termOver.abort(error);
      await this.#briefly(leave());
      if (!(error instanceof FencedError)) throw error;
      await this.#giveWay({ ...context, signal: this.#closing.signal });
    }
  }

  /** Another JobManager of the same owner takes the tasks over. Another owner ends this job. */
  async #giveWay(context: LogContext): Promise<void> {
    const { launch, logger, clock } = this.#options;
    const holder = (await retry(context, () => readLog(context.store)))?.state.owner;
    if (holder && holder.id !== launch.owner.id) throw deposedError(context.store, holder);
    logger.warn('Another JobManager of this job has taken over, so this one stands by');
    this.workers.stepDown();
    this.progress.obstacle = undefined;
    enter(this.progress, 'standby', clock.now());
  }

  #fail(failure: Failure): void {
    this.workers.cancelAllTasks();
    this.progress.failure = failure;
    this.progress.obstacle = undefined;
    enter(this.progress, 'failed', this.#options.clock.now());
    this.#options.logger.error(
      { endsLocalRun: true, stack: failure.stack },
      `The job has failed. ${failure.message}`,
    );
  }

  #noteObstacle(obstacle: Failure | undefined): void {
    if (obstacle && obstacle.message !== this.progress.obstacle?.message) {
      const fields = obstacle.kind === 'runtime' ? {} : { endsLocalRun: true };
      this.#options.logger.warn(fields, `The job is held up, and keeps trying. ${obstacle.message}`);
    }
    this.progress.obstacle = obstacle;
  }

  #refTo(snapshot: Snapshot | undefined): SnapshotRef | undefined {
    if (!snapshot || !this.#loaded) return undefined;
    return { id: snapshot.id, path: this.#loaded.store.pathOf(snapshot.folder), time: snapshot.time };
  }

  async #briefly(work: Promise<unknown>): Promise<void> {
    const done = new AbortController();
    await Promise.race([work, sleep(this.#options.clock, TIDYING_MS_MAX, done.signal)]);
    done.abort();
  }
}
