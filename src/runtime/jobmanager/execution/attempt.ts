// An Attempt lasts from one start or adoption of the whole job until no task is left. It is the shell around
// the pure Scheduler and CheckpointCoordinator: `#dispatch` gives them each event with the time, and
// `#perform` carries out the effects that they return. Events are handled one at a time, in order.
import { taskKey } from '../../../graph/plan.js';
import { Regions } from '../../../graph/regions.js';
import { mayRollBack } from '../../../storage/log/queries.js';
import type { Failure } from '../../../support/failure.js';
import type { Heartbeat } from '../../control/messages.js';
import { fitsPlan } from '../task-managers/check-message.js';
import type { Restored } from '../checkpoints/restore.js';
import { rejectRequests } from '../checkpoints/savepoint-requests.js';
import { completeCheckpoint, type StoredCheckpoint } from '../checkpoints/completion.js';
import { JobFailedError, type RunContext } from '../context.js';
import { CheckpointCoordinator } from '../decide/checkpoint-coordinator.js';
import type { AcknowledgedCheckpoint } from '../decide/checkpoint-events.js';
import { DataLinkWatch, describeDownLinks } from '../decide/data-links.js';
import { planDeparture } from '../decide/departure.js';
import { stopsWithoutTasks } from '../decide/requests.js';
import type {
  AttemptResult,
  SchedulerEffect,
  SchedulerEvent,
  TaskManagerEvent,
} from '../decide/scheduler-events.js';
import { Scheduler } from '../decide/scheduler.js';
import { countRecords, enter } from '../progress.js';
import { HistoryRecorder } from '../view/history-recorder.js';
import { claimTasks } from './adopt.js';
import { tryDeploy } from './deploy.js';
import { exemptFromRestartCount } from './failures.js';
import { RegionRestarts } from './region-restarts.js';

/** A halt waits this long for a checkpoint that is being completed. The next restore finishes the rest. */
const HALT_GRACE_MS = 5_000;

export class Attempt {
  readonly #context: RunContext;
  readonly #coordinator: CheckpointCoordinator;
  readonly #scheduler: Scheduler;
  readonly #restarts: RegionRestarts;
  readonly #history: HistoryRecorder;
  readonly #dataLinks = new DataLinkWatch();
  /** The restored tasks wait here until there are slots to deploy them to. */
  #undeployed: Restored | undefined;
  /** An effect may cause an event at once. The queue makes that event wait for the effects before it. */
  readonly #queue: (() => void)[] = [];
  #cancelTick: (() => void) | undefined;
  #cancelDeparture: (() => void) | undefined;
  /** This aborts a checkpoint's completion once it has delayed a halt for too long. */
  readonly #haltDeadline = new AbortController();
  readonly #completionSignal: AbortSignal;
  #cancelGrace: (() => void) | undefined;
  /** A new revision's first checkpoint waits for its first records, and is then triggered at once. */
  #awaitsRecords: boolean;
  /** Each waiter is resolved when a checkpoint with an id above `after` ends. */
  #waiters: { readonly after: number; readonly resolve: () => void }[] = [];
  /** This settles the promise of `run`. It is undefined before and after the run. */
  #run: { resolve(result: AttemptResult): void; reject(error: unknown): void } | undefined;

  /** If `restored` is undefined, the attempt adopts the tasks that are running. */
  constructor(context: RunContext, restored: Restored | undefined) {
    const { state } = context.log;
    const regions = new Regions(context.job.plan);
    const knowsSplits = restored !== undefined || state.attemptSaved === true;
    this.#context = context;
    this.#undeployed = restored;
    this.#completionSignal = AbortSignal.any([context.signal, this.#haltDeadline.signal]);
    this.#awaitsRecords = mayRollBack(state);
    this.#coordinator = new CheckpointCoordinator(
      state.policy.checkpoints,
      regions.taskCount,
      state.decidedThrough,
      {
        stall: () => this.#stall,
        outage: () => context.progress.outages.current(context.clock.now())?.message,
        outageMs: () => context.progress.outages.waitedMs(context.clock.now()),
      },
    );
    this.#scheduler = new Scheduler(
      { regions, failover: context.launch.settings.failover, knowsSplits },
      this.#coordinator,
    );
    this.#restarts = new RegionRestarts(context, regions, restored?.tasks);
    this.#history = new HistoryRecorder(context);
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
    return this.#context.progress.stalls.longest(this.#context.clock.now())?.message;
  }

  /**
   * Resolves when a checkpoint that begins after this call has completed or failed, or if none can be taken.
   */
  checkpointNow(): Promise<void> {
    if (!this.#canCheckpoint) return Promise.resolve();
    return new Promise((resolve) => {
      this.#waiters.push({ after: this.lastCheckpointId, resolve });
      this.#enqueue(() => this.#dispatch({ type: 'triggerNow' }));
    });
  }

  /** Waits for slots, deploys, and resolves when the last task has ended. Rejects if the leadership ends. */
  async run(): Promise<AttemptResult> {
    const { signal, taskManagers, requests, log, progress, current, clock } = this.#context;
    signal.throwIfAborted();
    current.attempt = this;
    const onAbort = (): void => this.#reject(signal.reason);
    signal.addEventListener('abort', onAbort);
    const strayError = this.#context.connectors.failed;
    const fail = (): void => {
      const { failure } = strayError.reason as JobFailedError;
      this.#enqueue(() => this.#dispatch({ type: 'fail', failure }));
    };
    strayError.addEventListener('abort', fail);
    const listeners = [
      () => strayError.removeEventListener('abort', fail),
      taskManagers.listen((event) => this.#onTaskManagerEvent(event)),
      requests.listen(() => this.#enqueue(() => this.#takeRequests())),
      log.listen(() =>
        this.#enqueue(() => this.#dispatch({ type: 'timing', timing: log.state.policy.checkpoints })),
      ),
    ];
    try {
      return await new Promise<AttemptResult>((resolve, reject) => {
        this.#run = { resolve, reject };
        if (!this.#undeployed) this.#enqueue(() => this.#adopt());
        if (strayError.aborted) fail();
        this.#enqueue(() => this.#takeRequests());
        this.#enqueue(() => this.#schedule());
      });
    } finally {
      this.#run = undefined;
      current.attempt = undefined;
      this.#resolveWaiters(Infinity);
      this.#cancelTick?.();
      this.#cancelDeparture?.();
      this.#cancelGrace?.();
      for (const stopListening of listeners) stopListening();
      signal.removeEventListener('abort', onAbort);
      progress.checkpoints.failAll('The tasks were ended before it was complete.', clock.now());
      progress.stalls.forgetReports();
      progress.downLinks = undefined;
      progress.outages.forgetReports(clock.now());
      await this.#restarts.close();
    }
  }

  #resolveWaiters(checkpointId: number): void {
    for (const { after, resolve } of this.#waiters) if (after < checkpointId) resolve();
    this.#waiters = this.#waiters.filter(({ after }) => after >= checkpointId);
  }

  #onTaskManagerEvent(event: TaskManagerEvent): void {
    const { stalls } = this.#context.progress;
    if (event.type === 'taskManagerLost') stalls.record(event.taskManager, []);
    if (event.type === 'heartbeat') {
      stalls.record(event.taskManager, event.stalls);
      this.#updateLinks(event.slotLinks);
      return this.#updateMetrics(event.metrics);
    }
    if (event.type === 'liveQueryResult') return;
    if ('task' in event && !fitsPlan(this.#context.job.plan, event)) {
      return this.#context.taskManagers.disconnect(
        event.taskManager,
        'it sent a snapshot that does not fit the job',
      );
    }
    this.#enqueue(() => {
      if (event.type !== 'hello' && event.type !== 'leaving') this.#dispatch(event);
      if (event.type !== 'checkpointTaken') this.#enqueue(() => this.#schedule());
    });
  }

  #updateLinks(slots: Heartbeat['slotLinks'] = []): void {
    if (!this.#dataLinks.hasSuspects && slots.every(({ silentSenders }) => silentSenders.length === 0))
      return;
    const { progress, taskManagers, logger } = this.#context;
    const links = this.#dataLinks.update(taskManagers.all);
    const [wereDown, areDown] = [progress.downLinks !== undefined, links.length > 0];
    progress.downLinks = areDown ? links : undefined;
    if (areDown === wereDown) return;
    if (areDown) logger.warn(describeDownLinks(links)?.message);
    this.#enqueue(() => this.#dispatch({ type: 'dataLinks', areDown }));
    this.#enqueue(() => this.#takeRequests());
    this.#enqueue(() => this.#schedule());
  }

  #updateMetrics(tasks: Heartbeat['metrics']): void {
    const { progress, job, clock, logger } = this.#context;
    let hasMoved = false;
    for (const metrics of tasks) {
      if (!this.#scheduler.tracks(metrics)) continue;
      hasMoved ||= progress.tasks.hasMoved(metrics);
      progress.tasks.record(metrics, clock.now());
      progress.outages.record(taskKey(metrics), metrics.outage, clock.now());
    }
    progress.outages.log(logger, clock.now());
    if (hasMoved) this.#enqueue(() => this.#dispatch({ type: 'recordsMoved' }));
    // The barrier follows the first records through every step, so code that fails on them fails before the
    // checkpoint completes.
    if (!this.#awaitsRecords || !this.#scheduler.isRunning || countRecords(progress, job.plan).read === 0)
      return;
    this.#awaitsRecords = false;
    this.#enqueue(() => this.#dispatch({ type: 'triggerNow' }));
  }

  #takeRequests(): void {
    const { requests } = this.#context;
    const waiting = requests.at('waiting');
    if (waiting.some(({ stop }) => stop === 'halt')) return this.#halt();
    if (!this.#scheduler.isRunning) return waiting.some(stopsWithoutTasks) ? this.#halt() : undefined;
    requests.move(waiting, 'scheduled');
    const stall = waiting.length > 0 && this.#stall;
    if (stall) this.#context.logger.warn(`The savepoint has to wait. ${stall}`);
    for (const request of waiting) this.#dispatch({ type: 'request', request });
  }

  #halt(): void {
    this.#cancelGrace ??= this.#context.clock.after(HALT_GRACE_MS, () => {
      const message = `A checkpoint was aborted by a stop. ${this.#stall ?? ''}`.trim();
      this.#haltDeadline.abort(new JobFailedError({ kind: 'runtime', message }));
    });
    this.#dispatch({ type: 'halt' });
  }

  #end(result: AttemptResult): void {
    const isShared = result.kind === 'failed' && this.#restarts.absorbs(result.failure);
    if (isShared) this.#context.logger.warn(`All tasks wait for the restart. ${result.failure.message}`);
    const isExempt =
      result.kind === 'failed' && !isShared && exemptFromRestartCount(this.#context, result.failure);
    this.#run?.resolve(isShared || isExempt ? { kind: 'moved' } : result);
    this.#run = undefined;
  }

  #enqueue(work: () => void): void {
    if (this.#queue.push(work) > 1) return;
    try {
      for (const next of this.#queue) if (this.#run) next();
    } catch (error) {
      this.#reject(error);
    }
    this.#queue.length = 0;
  }

  #reject(error: unknown): void {
    this.#run?.reject(error);
    this.#run = undefined;
  }

  #adopt(): void {
    this.#dispatch({ type: 'adopted', tasks: claimTasks(this.#context) });
    if (this.#scheduler.isRunning) this.#context.logger.info('The running tasks have been adopted');
    // Adoption drops the pending checkpoints, and leaders may change faster than the interval, so one is
    // triggered at once.
    if (!this.#awaitsRecords) this.#dispatch({ type: 'triggerNow' });
  }

  /** Deploys the tasks that wait for slots, and moves tasks off a TaskManager that is leaving. */
  #schedule(): void {
    const { job, taskManagers, clock } = this.#context;
    this.#cancelDeparture?.();
    if (this.#scheduler.isEnding) return;
    const tasks = this.#undeployed ? tryDeploy(this.#context, [this.#undeployed]) : this.#restarts.deploy();
    if (tasks) {
      this.#undeployed = undefined;
      this.#dispatch({ type: 'deployed', tasks });
    }
    if (this.#undeployed) return;

    const now = clock.now();
    const { action, wakeAt } = planDeparture(job.plan, taskManagers.all, {
      now,
      canCheckpoint: this.#canCheckpoint,
    });
    if (action) this.#dispatch({ type: action });
    if (wakeAt === undefined) return;
    this.#cancelDeparture = clock.after(wakeAt - now, () => this.#enqueue(() => this.#schedule()));
  }

  /** Performs the effects of one event, and schedules the `tick` that may trigger the next checkpoint. */
  #dispatch(event: SchedulerEvent): void {
    const { clock } = this.#context;
    this.#history.recordEvent(event);
    for (const effect of this.#scheduler.transition(event, clock.now())) this.#perform(effect);

    this.#cancelTick?.();
    const wakeAt = this.#scheduler.wakeAt;
    if (wakeAt === undefined) return;
    this.#cancelTick = clock.after(wakeAt - clock.now(), () =>
      this.#enqueue(() => this.#dispatch({ type: 'tick' })),
    );
  }

  #perform(effect: SchedulerEffect): void {
    const { taskManagers, progress, logger, clock } = this.#context;
    this.#history.recordEffect(effect);
    switch (effect.type) {
      case 'send':
        return taskManagers.send(effect.taskManager, effect.command);
      case 'disconnect':
        return taskManagers.disconnect(effect.taskManager, effect.reason);
      case 'running':
        enter(progress, 'running', clock.now());
        this.#context.maintenance.postpone(0);
        this.#enqueue(() => this.#takeRequests());
        return logger.debug('All tasks are running');
      case 'trigger':
        // The `send` effects that follow this one carry `triggerCheckpoint` to the TaskManagers.
        this.#awaitsRecords = false;
        return;
      case 'abort':
        this.#resolveWaiters(effect.checkpointId);
        rejectRequests(this.#context, effect.requests, effect.reason).catch((error: unknown) =>
          this.#reject(error),
        );
        return logger.warn(`Checkpoint ${effect.checkpointId} failed: ${effect.reason}`);
      case 'subsumed':
        return;
      case 'postponed':
        return this.#context.requests.move(effect.requests, 'waiting');
      case 'regionsDown':
        return void this.#restartRegions(effect.regions, effect.failure);
      case 'complete':
        return void this.#complete(effect.checkpoint);
      case 'ended':
        return this.#end(effect.result);
    }
  }

  async #restartRegions(regions: readonly number[], failure: Failure | undefined): Promise<void> {
    try {
      await this.#restarts.prepare(regions, failure, this.lastCheckpointId);
    } catch (error) {
      if (!(error instanceof JobFailedError)) return this.#reject(error);
      return this.#enqueue(() => this.#dispatch({ type: 'fail', failure: error.failure }));
    }
    this.#enqueue(() => this.#schedule());
  }

  /** Stores and commits a fully acknowledged checkpoint, and reports the result to the coordinator. */
  async #complete(checkpoint: AcknowledgedCheckpoint): Promise<void> {
    const { progress, logger, clock, log } = this.#context;
    let stored: StoredCheckpoint | 'overdue';
    try {
      stored = await completeCheckpoint({ ...this.#context, signal: this.#completionSignal }, checkpoint);
    } catch (error) {
      if (!(error instanceof JobFailedError)) return this.#reject(error);
      return this.#enqueue(() => this.#dispatch({ type: 'completionFailed', failure: error.failure }));
    }
    this.#enqueue(() => {
      if (stored === 'overdue') return this.#dispatch({ type: 'overdue' });
      progress.outages.recordCheckpoint(checkpoint.startedAt);
      const durationMs = clock.now() - checkpoint.startedAt;
      progress.checkpoints.complete(checkpoint.id, stored, clock.now());
      logger.debug({ checkpointId: checkpoint.id, durationMs }, 'A checkpoint is complete');
      this.#dispatch({ type: 'completed' });
      this.#resolveWaiters(checkpoint.id);
      // The tasks have stopped processing, so the next revision need not wait until they are cancelled.
      if (log.state.outcome === 'stopped') enter(progress, 'stopped', clock.now());
    });
  }
}
