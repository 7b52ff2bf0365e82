// A Leadership is one activation of a JobManager. It lasts from taking the fence until a rival takes it, a
// higher ticket arrives, or the process ends. It outlasts the job's outcome, to finish pending work on
// storage and to serve late requests.
import type { Launch, Owner } from '../../../config/launch.js';
import { digestOfPolicy, policyOf, type Policy } from '../../../config/policy.js';
import { hasEnded, type Activation } from '../../../rest/job-status.js';
import type { FenceRequest } from '../../../storage/log/events.js';
import { historyOf } from '../../../storage/log/queries.js';
import { readLog } from '../../../storage/log/read.js';
import type { Outcome } from '../../../storage/log/record.js';
import { FencedError, type LogContext, type LogWriter } from '../../../storage/log/writer.js';
import { deposedError, takeFence } from '../../../storage/ownership/fence.js';
import { startHeartbeat } from '../../../storage/ownership/heartbeat.js';
import { retry } from '../../../storage/retry.js';
import { sleep, type Clock } from '../../../support/clock.js';
import { toFailure, type Failure } from '../../../support/failure.js';
import type { Logger } from '../../../support/logger.js';
import type { JobStorage } from '../../leader/leader.js';
import { startRequestOf } from '../../leader/start-request.js';
import { ownFolderOf } from '../checkpoints/restore-source.js';
import { serveWithoutTasks } from '../checkpoints/savepoint-requests.js';
import { StorageMaintenance } from '../checkpoints/storage-maintenance.js';
import { cleanUpSinks } from '../connector-calls/calls.js';
import { ConnectorScope } from '../connector-calls/scope.js';
import { JobFailedError, type FencedContext, type RunContext } from '../context.js';
import { mayAdopt } from '../decide/adoption.js';
import { Disconnections } from '../decide/disconnections.js';
import type { LoadedJob } from '../decide/job.js';
import { Requests, type Request } from '../decide/requests.js';
import { declarationOf } from '../decide/state-check.js';
import { runJob } from '../execution/run-job.js';
import { enter, reportFailure, reportObstacle, type Progress } from '../progress.js';
import type { TaskManagerRegistry } from '../task-managers/registry.js';
import { watchStops } from './stop-in-outage.js';

/** A job that ends waits this long for work on storage that the next start could finish instead. */
const CLEAN_UP_MS_MAX = 3_000;
/** Tasks get this long to start before background work competes with them for the store. */
const MAINTENANCE_DELAY_MS = 5_000;

/** This limit leaves most of a pod's grace period for releasing the Lease and closing. */
const HAND_OVER_MS_MAX = 10_000;

/** What a JobManager shares with each of its activations. */
export interface LeaderContext {
  /** The launch's settings include what the job's code sets, once the job has loaded. */
  launch: Launch;
  readonly clock: Clock;
  readonly randomId: () => string;
  readonly isGone: (other: Owner) => boolean;
  readonly logger: Logger;
  readonly taskManagers: TaskManagerRegistry;
  readonly open: () => Promise<JobStorage>;
  readonly hasRead: () => boolean;
  readonly nextTurn?: () => Promise<void>;
  /** A policy that the controller has sent and that is not in the log yet. */
  sentPolicy: Policy | undefined;
}

/** The Leadership's own view of its context, with all of the StorageMaintenance. */
interface OwnedContext extends FencedContext {
  readonly maintenance: StorageMaintenance;
}

export class Leadership {
  readonly activation: Activation;
  readonly progress: Progress;
  readonly requests = new Requests();
  /** This context is set once the fence is taken, and is kept after the fence is lost. */
  fenced: OwnedContext | undefined;
  readonly #context: LeaderContext;
  /** This aborts when the JobManager ends the activation. `#loss` aborts when an error or a rival ends it. */
  readonly #dismissal = new AbortController();
  readonly #loss = new AbortController();
  readonly #signal = AbortSignal.any([this.#dismissal.signal, this.#loss.signal]);
  readonly #current: RunContext['current'] = {};
  readonly #connectors: ConnectorScope;
  #stopHeartbeat = (): Promise<void> => Promise.resolve();
  #cleaningSinks = Promise.resolve();
  #isRecordingPolicy = false;

  constructor(context: LeaderContext, activation: Activation, progress: Progress) {
    this.#context = context;
    this.#connectors = new ConnectorScope(context);
    this.activation = activation;
    this.progress = progress;
  }

  /** Whether this JobManager holds the fence, as far as it knows. */
  get holdsFence(): boolean {
    return this.fenced !== undefined && !this.#signal.aborted;
  }

  /**
   * Takes the fence and runs the job, or only storage maintenance if `job` is undefined. Returns `superseded`
   * if the log shows that this activation must not take the fence.
   */
  async run(job: LoadedJob | undefined): Promise<'superseded' | undefined> {
    try {
      const fenced = await this.#takeFence(job);
      if (!fenced) return 'superseded';
      await this.#lead(fenced, job);
    } catch (error) {
      this.#loss.abort(error);
      void this.#connectors.close();
      await this.#awaitAtMost(this.#stopHeartbeat());
      await this.#onLeadershipLost(error).catch((cause: unknown) => this.#fail(toFailure(cause)));
    }
    return undefined;
  }

  submit(request: Request): void {
    if (this.#signal.aborted || this.#hasResult(request)) return;
    this.requests.add(request);
    if (this.requests.at('waiting').includes(request)) this.fenced?.maintenance.wake();
  }

  /** Appends the policy that the controller has sent to the log, if this JobManager holds the fence. */
  async recordPolicy(): Promise<void> {
    if (!this.fenced || this.#isRecordingPolicy) return;
    const { log, maintenance } = this.fenced;
    this.#isRecordingPolicy = true;
    try {
      for (let policy; this.holdsFence && (policy = this.#context.sentPolicy);) {
        if (digestOfPolicy(policy) !== digestOfPolicy(log.state.policy))
          await log.append({ type: 'policy', policy });
        if (this.#context.sentPolicy === policy) this.#context.sentPolicy = undefined;
        maintenance.wake();
      }
    } catch (error) {
      this.#loss.abort(error);
    }
    this.#isRecordingPolicy = false;
  }

  /** Returns false if no attempt is in progress. */
  failAttempt(failure: Failure): boolean {
    return this.#connectors.fail(new JobFailedError(failure));
  }

  async checkpointNow(): Promise<void> {
    await this.#current.attempt?.checkpointNow();
  }

  async handOver(): Promise<void> {
    const { attempt } = this.#current;
    if (attempt) await this.#awaitAtMost(attempt.checkpointNow(), HAND_OVER_MS_MAX);
  }

  /** Stops all further appends to the log. The tasks keep running. */
  dismiss(): void {
    this.#dismissal.abort();
    this.requests.remove(this.requests.all);
  }

  /** Releases the storage path for the next owner. */
  async close(): Promise<void> {
    if (this.fenced && hasEnded(this.progress.state)) {
      await this.#awaitAtMost(Promise.all([this.fenced.maintenance.finish(), this.#cleaningSinks]));
    }
    this.dismiss();
    await this.#awaitAtMost(Promise.all([this.#stopHeartbeat(), this.#connectors.close()]));
  }

  async #takeFence(job: LoadedJob | undefined): Promise<OwnedContext | undefined> {
    const { clock, randomId, isGone, logger, hasRead } = this.#context;
    const storage = await this.#context.open();
    const onObstacle = (obstacle: Failure | undefined): void => {
      this.progress.outages.markSeen(clock.now());
      reportObstacle(this.progress, obstacle, logger);
    };
    const context = { ...storage, clock, randomId, signal: this.#signal, onObstacle };
    const onWatch = (other: Owner): void => {
      if (this.progress.obstacle) return;
      logger.info(`Watching whether ${other.description} still uses ${storage.store.pathOf('')}`);
    };
    const fenceRequest = await this.#fenceRequest(storage, job);
    const { unlessStable } = this.activation;
    const log = await takeFence(context, {
      fenceRequest,
      unlessStable,
      hasRead: hasRead(),
      isGone,
      onWatch,
    });
    this.#signal.throwIfAborted();
    return log === 'obsolete' ? undefined : this.#onFenceTaken(context, log);
  }

  async #fenceRequest(storage: JobStorage, job: LoadedJob | undefined): Promise<FenceRequest> {
    const { launch, sentPolicy } = this.#context;
    const { owner, revision, settings } = launch;
    const common = {
      owner,
      revision,
      ticket: this.activation.ticket,
      policy: policyOf(settings),
      sentPolicy,
    };
    if (!job) return { ...common, tidyOnly: true };
    const pin = await ownFolderOf(storage, settings.restore.from);
    return { ...common, request: startRequestOf(launch), pin, declared: declarationOf(job) };
  }

  #onFenceTaken(context: LogContext & JobStorage, log: LogWriter): OwnedContext {
    const { taskManagers, logger } = this.#context;
    const shared = { ...context, log, requests: this.requests, logger };
    const fenced = {
      ...shared,
      maintenance: new StorageMaintenance(shared, (error) => this.#loss.abort(error)),
    };
    this.fenced = fenced;
    this.progress.failure = historyOf(log.state).lastFailure;
    this.requests.remove(this.requests.all.filter((request) => this.#hasResult(request)));
    taskManagers.lead(log.state.epoch, !this.activation.tidyOnly && mayAdopt(log.state));
    this.#stopHeartbeat = startHeartbeat(context, log, () =>
      this.#loss.abort(new FencedError(context.store)),
    );
    fenced.maintenance.postpone(log.state.outcome === undefined ? MAINTENANCE_DELAY_MS : 0);
    void this.recordPolicy();
    return fenced;
  }

  async #lead(fenced: OwnedContext, job: LoadedJob | undefined): Promise<never> {
    const { launch, taskManagers } = this.#context;
    const { progress, requests } = this;
    const own = {
      current: this.#current,
      connectors: this.#connectors,
      disconnections: new Disconnections(),
    };
    const runContext = job && { ...fenced, launch, job, taskManagers, progress, ...own };
    const outcome = runContext && (await runJob(runContext).finally(watchStops(runContext)));
    if (runContext) this.#cleaningSinks = cleanUpSinks(runContext);
    await this.#reportOutcome(fenced, outcome);
    for (;;) {
      this.#signal.throwIfAborted();
      const [request] = requests.at('waiting');
      if (request) await serveWithoutTasks(fenced, request);
      else await this.#nextRequest();
      if (request?.cancel && fenced.log.state.outcome === 'canceled')
        await this.#reportOutcome(fenced, 'canceled');
    }
  }

  /**
   * Finishes work on storage before it reports the outcome, since the pods may be deleted as soon as it does.
   * A stop is reported at once, since it may be a handover.
   */
  async #reportOutcome({ maintenance }: OwnedContext, outcome: Outcome | undefined): Promise<void> {
    if (outcome === 'stopped') {
      maintenance.wake();
      void this.#stopHeartbeat();
    } else {
      const maintaining = maintenance.finish();
      if (outcome === undefined || outcome === 'canceled') await maintaining;
      await this.#awaitAtMost(Promise.all([maintaining, this.#cleaningSinks, this.#stopHeartbeat()]));
    }
    this.#dismissal.signal.throwIfAborted();
    this.progress.obstacle = undefined;
    if (outcome === 'failed' && this.progress.failure) this.#fail(this.progress.failure);
    else enter(this.progress, outcome ?? 'stopped', this.#context.clock.now());
  }

  #nextRequest(): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        stopListening();
        this.#signal.removeEventListener('abort', wake);
        resolve();
      };
      const stopListening = this.requests.listen(wake);
      this.#signal.addEventListener('abort', wake);
    });
  }

  /**
   * Stands by if another JobManager of this job has taken the fence. Throws if another owner has, which fails
   * the job.
   */
  async #onLeadershipLost(error: unknown): Promise<void> {
    const { launch, taskManagers, logger, clock } = this.#context;
    this.requests.remove(this.requests.all);
    if (this.#dismissal.signal.aborted || hasEnded(this.progress.state)) return;
    if (!(error instanceof FencedError) || !this.fenced) throw error;

    const context = { ...this.fenced, signal: this.#dismissal.signal };
    const holder = (await retry(context, () => readLog(context.store)))?.state;
    if (this.#dismissal.signal.aborted) return;
    if (holder && holder.owner.id !== launch.owner.id) throw deposedError(context.store, holder.owner);
    logger.warn('Another JobManager of this job has taken over, so this one stands by');
    if (holder?.revision !== launch.revision) taskManagers.cancelAllTasks();
    taskManagers.standDown();
    this.progress.obstacle = undefined;
    enter(this.progress, 'standby', clock.now());
  }

  #fail(failure: Failure): void {
    if (this.#dismissal.signal.aborted) return;
    this.#context.taskManagers.cancelAllTasks();
    reportFailure(this.progress, failure, this.#context);
  }

  #hasResult({ triggerId }: Request): boolean {
    return this.fenced?.log.state.triggers.some((it) => it.triggerId === triggerId) ?? false;
  }

  async #awaitAtMost(work: Promise<unknown>, limitMs = CLEAN_UP_MS_MAX): Promise<void> {
    const done = new AbortController();
    await Promise.race([work, sleep(this.#context.clock, limitMs, done.signal)]);
    done.abort();
  }
}
