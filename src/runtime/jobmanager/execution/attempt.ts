// An Attempt lasts from one start or adoption of the whole job until no task is left. It is the shell around
// the pure Scheduler and CheckpointCoordinator: `#dispatch` gives them each event with the time, and
// `#perform` carries out the effects that they return. Events are handled one at a time, in order.
import { taskKey } from '../../../graph/plan.js';
import { Regions } from '../../../graph/regions.js';
import { isOnTrial } from '../../../storage/log/queries.js';
import type { Failure } from '../../../support/failure.js';
import type { Heartbeat } from '../../control/messages.js';
import { claimTasks } from './adopt.js';
import { fitsPlan } from '../check-message.js';
import { completeCheckpoint, type Stored } from '../completion.js';
import type { TakenCheckpoint } from '../decide/coordinator-events.js';
import { CheckpointCoordinator } from '../decide/checkpoint-coordinator.js';
import { DataLinkWatch, describeDownLinks } from '../decide/data-links.js';
import { planDeparture } from '../decide/departure.js';
import { stopsWithoutTasks } from '../decide/requests.js';
import type { Ending, SchedulerEffect, SchedulerEvent } from '../decide/scheduler-events.js';
import { Scheduler } from '../decide/scheduler.js';
import { tryDeploy } from './deploy.js';
import { excuse } from './failures.js';
import { countRecords, enter } from '../progress.js';
import { RegionRestarts } from './region-restarts.js';
import type { Restored } from '../checkpoints/restore.js';
import { refuse } from '../checkpoints/savepoint-requests.js';
import { JobFailedError, type RunContext } from '../context.js';
import { Chronicle } from '../view/history-recorder.js';
import type { WorkerEvent } from '../task-managers/registry.js';

/** A halt waits this long for a checkpoint that is being completed. The next restore finishes the rest. */
const HALT_GRACE_MS = 5_000;

export class Attempt {
  readonly #term: RunContext;
  readonly #coordinator: CheckpointCoordinator;
  readonly #scheduler: Scheduler;
  readonly #restarts: RegionRestarts;
  readonly #chronicle: Chronicle;
  readonly #dataLinks = new DataLinkWatch();
  /** The restored tasks wait here until there are slots to deploy them to. */
  #undeployed: Restored | undefined;
  /** An effect may cause an event at once. The queue makes that event wait for the effects before it. */
  readonly #inbox: (() => void)[] = [];
  #cancelTick: (() => void) | undefined;
  #cancelDeparture: (() => void) | undefined;
  /** This aborts a checkpoint's completion once it has delayed a halt for too long. */
  readonly #patience = new AbortController();
  readonly #completionSignal: AbortSignal;
  #cancelGrace: (() => void) | undefined;
  /** A new revision's first checkpoint waits for its first records, and is then triggered at once. */
  #awaitsRecords: boolean;
  /** Each waiter is resolved when a checkpoint with an id above `after` ends. */
  #waiters: { readonly after: number; readonly resolve: () => void }[] = [];
  /** This settles the promise of `run`. It is undefined before and after the run. */
  #outcome: { resolve(ending: Ending): void; reject(error: unknown): void } | undefined;

  /** If `restored` is undefined, the attempt adopts the tasks that are running. */
  constructor(term: RunContext, restored: Restored | undefined) {
    const { state } = term.log;
    const regions = new Regions(term.job.plan);
    const knowsSplits = restored !== undefined || state.attemptSaved === true;
    this.#term = term;
    this.#undeployed = restored;
    this.#completionSignal = AbortSignal.any([term.signal, this.#patience.signal]);
    this.#awaitsRecords = isOnTrial(state);
    this.#coordinator = new CheckpointCoordinator(
      state.policy.checkpoints,
      regions.taskCount,
      state.decidedThrough,
      {
        stall: () => this.#stall,
        outage: () => term.progress.outages.current(term.clock.now())?.message,
        outageMs: () => term.progress.outages.waitedMs(term.clock.now()),
      },
    );
    this.#scheduler = new Scheduler(
      { regions, failover: term.launch.settings.failover, knowsSplits },
      this.#coordinator,
    );
    this.#restarts = new RegionRestarts(term, regions, restored?.tasks);
    this.#chronicle = new Chronicle(term);
  }

  get lastCheckpointId(): number {
    return this.#coordinator.lastId;
  }

  /**
   * A completed checkpoint marks a revision as stable, so none is forced before a new revision has processed
   * records.
   */
  get #canCheckpoint(): boolean {
    return this.#scheduler.isRunning && !this.#awaitsRecords;
  }

  /** Describes the longest call into the job's code that has not returned, if it counts as a stall. */
  get #stall(): string | undefined {
    return this.#term.progress.stalls.longest(this.#term.clock.now())?.message;
  }

  /**
   * Resolves when a checkpoint that begins after this call has completed or failed, or if none can be taken.
   */
  checkpointNow(): Promise<void> {
    if (!this.#canCheckpoint) return Promise.resolve();
    return new Promise((resolve) => {
      this.#waiters.push({ after: this.lastCheckpointId, resolve });
      this.#enqueue(() => this.#step({ type: 'hurry' }));
    });
  }

  /** Waits for slots, deploys, and resolves when the last task has ended. Rejects if the leadership ends. */
  async run(): Promise<Ending> {
    const { signal, workers, requests, log, progress, current, clock } = this.#term;
    signal.throwIfAborted();
    current.attempt = this;
    const abandon = (): void => this.#abandon(signal.reason);
    signal.addEventListener('abort', abandon);
    const strayed = this.#term.connectors.failed;
    const fail = (): void => {
      const { failure } = strayed.reason as JobFailedError;
      this.#enqueue(() => this.#step({ type: 'fail', failure }));
    };
    strayed.addEventListener('abort', fail);
    const listeners = [
      () => strayed.removeEventListener('abort', fail),
      workers.listen((event) => this.#hear(event)),
      requests.listen(() => this.#enqueue(() => this.#takeRequests())),
      log.listen(() =>
        this.#enqueue(() => this.#step({ type: 'timing', timing: log.state.policy.checkpoints })),
      ),
    ];
    try {
      return await new Promise<Ending>((resolve, reject) => {
        this.#outcome = { resolve, reject };
        if (!this.#undeployed) this.#enqueue(() => this.#adopt());
        if (strayed.aborted) fail();
        this.#enqueue(() => this.#takeRequests());
        this.#enqueue(() => this.#place());
      });
    } finally {
      this.#outcome = undefined;
      current.attempt = undefined;
      this.#release(Infinity);
      this.#cancelTick?.();
      this.#cancelDeparture?.();
      this.#cancelGrace?.();
      for (const stopListening of listeners) stopListening();
      signal.removeEventListener('abort', abandon);
      progress.checkpoints.failAll('The tasks were ended before it was complete.', clock.now());
      progress.stalls.forgetReports();
      progress.downLinks = undefined;
      progress.outages.forgetReports(clock.now());
      await this.#restarts.close();
    }
  }

  #release(checkpointId: number): void {
    for (const { after, resolve } of this.#waiters) if (after < checkpointId) resolve();
    this.#waiters = this.#waiters.filter(({ after }) => after >= checkpointId);
  }

  #hear(event: WorkerEvent): void {
    const { stalls } = this.#term.progress;
    if (event.type === 'workerLost') stalls.note(event.worker, []);
    if (event.type === 'heartbeat') {
      stalls.note(event.worker, event.stalls);
      this.#noteLinks(event.slotLinks);
      return this.#noteMetrics(event.metrics);
    }
    if (event.type === 'probeAnswered') return;
    if ('task' in event && !fitsPlan(this.#term.job.plan, event)) {
      return this.#term.workers.disconnect(event.worker, 'it sent a snapshot that does not fit the job');
    }
    this.#enqueue(() => {
      if (event.type !== 'hello' && event.type !== 'leaving') this.#step(event);
      if (event.type !== 'checkpointTaken') this.#enqueue(() => this.#place());
    });
  }

  #noteLinks(slots: Heartbeat['slotLinks'] = []): void {
    if (!this.#dataLinks.hasSuspects && slots.every(({ silentSenders }) => silentSenders.length === 0))
      return;
    const { progress, workers, logger } = this.#term;
    const links = this.#dataLinks.update(workers.all);
    const [wereDown, areDown] = [progress.downLinks !== undefined, links.length > 0];
    progress.downLinks = areDown ? links : undefined;
    if (areDown === wereDown) return;
    if (areDown) logger.warn(describeDownLinks(links)?.message);
    this.#enqueue(() => this.#step({ type: 'dataLinks', areDown }));
    this.#enqueue(() => this.#takeRequests());
    this.#enqueue(() => this.#place());
  }

  #noteMetrics(tasks: Heartbeat['metrics']): void {
    const { progress, job, clock, logger } = this.#term;
    let hasMoved = false;
    for (const metrics of tasks) {
      if (!this.#scheduler.follows(metrics)) continue;
      hasMoved ||= progress.tasks.hasMoved(metrics);
      progress.tasks.note(metrics, clock.now());
      progress.outages.note(taskKey(metrics), metrics.outage, clock.now());
    }
    progress.outages.log(logger, clock.now());
    if (hasMoved) this.#enqueue(() => this.#step({ type: 'recordsMoved' }));
    // The barrier follows the first records through every step, so code that fails on them fails before the
    // checkpoint completes.
    if (!this.#awaitsRecords || !this.#scheduler.isRunning || countRecords(progress, job.plan).read === 0)
      return;
    this.#awaitsRecords = false;
    this.#enqueue(() => this.#step({ type: 'hurry' }));
  }

  #takeRequests(): void {
    const { requests } = this.#term;
    const waiting = requests.at('waiting');
    if (waiting.some(({ stop }) => stop === 'halt')) return this.#halt();
    if (!this.#scheduler.isRunning) return waiting.some(stopsWithoutTasks) ? this.#halt() : undefined;
    requests.move(waiting, 'withTasks');
    const stall = waiting.length > 0 && this.#stall;
    if (stall) this.#term.logger.warn(`The savepoint has to wait. ${stall}`);
    for (const request of waiting) this.#step({ type: 'request', request });
  }

  #halt(): void {
    this.#cancelGrace ??= this.#term.clock.after(HALT_GRACE_MS, () => {
      const message = `A checkpoint was cut short by a stop. ${this.#stall ?? ''}`.trim();
      this.#patience.abort(new JobFailedError({ kind: 'runtime', message }));
    });
    this.#step({ type: 'halt' });
  }

  #end(ending: Ending): void {
    const isShared = ending.kind === 'failed' && this.#restarts.absorbs(ending.failure);
    if (isShared) this.#term.logger.warn(`All tasks wait for the restart. ${ending.failure.message}`);
    const isExcused = ending.kind === 'failed' && !isShared && excuse(this.#term, ending.failure);
    this.#outcome?.resolve(isShared || isExcused ? { kind: 'moved' } : ending);
    this.#outcome = undefined;
  }

  #enqueue(work: () => void): void {
    if (this.#inbox.push(work) > 1) return;
    try {
      for (const next of this.#inbox) if (this.#outcome) next();
    } catch (error) {
      this.#abandon(error);
    }
    this.#inbox.length = 0;
  }

  #abandon(error: unknown): void {
    this.#outcome?.reject(error);
    this.#outcome = undefined;
  }

  #adopt(): void {
    this.#step({ type: 'adopted', tasks: claimTasks(this.#term) });
    if (this.#scheduler.isRunning) this.#term.logger.info('The running tasks have been adopted');
    // Adoption drops the pending checkpoints, and leaders may change faster than the interval, so one is
    // triggered at once.
    if (!this.#awaitsRecords) this.#step({ type: 'hurry' });
  }

  /** Deploys the tasks that wait for slots, and moves tasks off a TaskManager that is leaving. */
  #place(): void {
    const { job, workers, clock } = this.#term;
    this.#cancelDeparture?.();
    if (this.#scheduler.isEnding) return;
    const tasks = this.#undeployed ? tryDeploy(this.#term, [this.#undeployed]) : this.#restarts.deploy();
    if (tasks) {
      this.#undeployed = undefined;
      this.#step({ type: 'deployed', tasks });
    }
    if (this.#undeployed) return;

    const now = clock.now();
    const { action, wakeAt } = planDeparture(job.plan, workers.all, {
      now,
      canCheckpoint: this.#canCheckpoint,
    });
    if (action) this.#step({ type: action });
    if (wakeAt === undefined) return;
    this.#cancelDeparture = clock.after(wakeAt - now, () => this.#enqueue(() => this.#place()));
  }

  #step(event: SchedulerEvent): void {
    const { clock } = this.#term;
    this.#chronicle.noteEvent(event);
    for (const effect of this.#scheduler.step(event, clock.now())) this.#perform(effect);

    this.#cancelTick?.();
    const wakeAt = this.#scheduler.wakeAt;
    if (wakeAt === undefined) return;
    this.#cancelTick = clock.after(wakeAt - clock.now(), () =>
      this.#enqueue(() => this.#step({ type: 'tick' })),
    );
  }

  #perform(effect: SchedulerEffect): void {
    const { workers, progress, logger, clock } = this.#term;
    this.#chronicle.noteEffect(effect);
    switch (effect.type) {
      case 'send':
        return workers.send(effect.worker, effect.command);
      case 'disconnect':
        return workers.disconnect(effect.worker, effect.reason);
      case 'running':
        enter(progress, 'running', clock.now());
        this.#term.housekeeper.holdOff(0);
        this.#enqueue(() => this.#takeRequests());
        return logger.debug('All tasks are running');
      case 'trigger':
        this.#awaitsRecords = false;
        return;
      case 'abort':
        this.#release(effect.checkpointId);
        refuse(this.#term, effect.requests, effect.reason).catch((error: unknown) => this.#abandon(error));
        return logger.warn(`Checkpoint ${effect.checkpointId} failed: ${effect.reason}`);
      case 'subsumed':
        return;
      case 'postponed':
        return this.#term.requests.move(effect.requests, 'waiting');
      case 'regionsDown':
        return void this.#restartRegions(effect.regions, effect.failure);
      case 'complete':
        return void this.#complete(effect.checkpoint);
      case 'ended':
        return this.#end(effect.ending);
    }
  }

  async #restartRegions(regions: readonly number[], failure: Failure | undefined): Promise<void> {
    try {
      await this.#restarts.prepare(regions, failure, this.lastCheckpointId);
    } catch (error) {
      if (!(error instanceof JobFailedError)) return this.#abandon(error);
      return this.#enqueue(() => this.#step({ type: 'fail', failure: error.failure }));
    }
    this.#enqueue(() => this.#place());
  }

  async #complete(checkpoint: TakenCheckpoint): Promise<void> {
    const { progress, logger, clock, log } = this.#term;
    let stored: Stored | 'overdue';
    try {
      stored = await completeCheckpoint({ ...this.#term, signal: this.#completionSignal }, checkpoint);
    } catch (error) {
      if (!(error instanceof JobFailedError)) return this.#abandon(error);
      return this.#enqueue(() => this.#step({ type: 'completionFailed', failure: error.failure }));
    }
    this.#enqueue(() => {
      if (stored === 'overdue') return this.#step({ type: 'overdue' });
      progress.outages.noteCheckpoint(checkpoint.startedAt);
      const durationMs = clock.now() - checkpoint.startedAt;
      progress.checkpoints.complete(checkpoint.id, stored, clock.now());
      logger.debug({ checkpointId: checkpoint.id, durationMs }, 'A checkpoint is complete');
      this.#step({ type: 'completed' });
      this.#release(checkpoint.id);
      // The tasks have stopped processing, so the next revision need not wait until they are cancelled.
      if (log.state.outcome === 'stopped') enter(progress, 'stopped', clock.now());
    });
  }
}
