// An AgentLeadership is one activation of an agent, from taking the fence until a rival takes it. It is a
// single loop that polls Flink, so its operations never overlap.
import { policyOf, type Policy } from '../../config/policy.js';
import type { Activation, JobState } from '../../rest/job-status.js';
import { historyOf, isCurrentRun } from '../../storage/log/queries.js';
import type { FlinkRun } from '../../storage/log/record.js';
import { FencedError, type LogWriter } from '../../storage/log/writer.js';
import { takeFence } from '../../storage/ownership/fence.js';
import { startHeartbeat } from '../../storage/ownership/heartbeat.js';
import { retry } from '../../storage/retry.js';
import { snapshotFolderIn } from '../../storage/snapshot/locate.js';
import { sleep } from '../../support/clock.js';
import { StateError } from '../../support/errors.js';
import { toFailure, type Failure } from '../../support/failure.js';
import { startRequestOf } from '../leader/start-request.js';
import type { AgentContext, AgentRequest, AgentEnvironment } from './context.js';
import { endRun } from './end-run.js';
import { runIdOf } from './ids.js';
import { pollRun, type RunObservation } from './poll-run.js';
import { findRestoreSource } from './restore-source.js';
import { FlinkRetention } from './retention.js';
import { beginSavepoint, followSavepoint, isPeriodicDue, NOT_RUNNING } from './savepoints.js';

const POLL_MS = { steady: 1_000, eager: 200 };

export class AgentLeadership {
  readonly activation: Activation;
  state: JobState = 'starting';
  obstacle: Failure | undefined;
  /** The log's writer is set once the fence is taken. */
  log: LogWriter | undefined;
  retention: FlinkRetention | undefined;
  /** A policy that the controller has sent and that is not in the log yet. */
  sentPolicy: Policy | undefined;
  readonly #environment: AgentEnvironment;
  readonly #termination = new AbortController();
  #requests: AgentRequest[] = [];
  #pause = new AbortController();
  #observation: RunObservation = { state: 'unseen' };
  /** The id of the last run that was seen with all its tasks running. */
  #lastRunningId: string | undefined;

  constructor(environment: AgentEnvironment, activation: Activation, sentPolicy: Policy | undefined) {
    this.#environment = environment;
    this.activation = activation;
    this.sentPolicy = sentPolicy;
  }

  /** The trigger ids of the requests that have no result in the log yet. */
  get pendingTriggers(): string[] {
    const ids = [
      ...this.#requests.map(({ triggerId }) => triggerId),
      ...(this.#run?.saving?.triggerIds ?? []),
    ];
    return [...new Set(ids)].filter(
      (id) => !this.log?.state.triggers.some(({ triggerId }) => triggerId === id),
    );
  }

  /**
   * Leads until it is dismissed or fenced, or the log shows that it must not lead. `onRecord` is called at
   * each change to the log.
   */
  async run(onRecord: () => void): Promise<void> {
    const context = await this.#takeFence();
    if (!context) return;
    const stopHeartbeat = startHeartbeat(context, context.log, () =>
      this.#termination.abort(new FencedError(context.store)),
    );
    this.log = context.log;
    context.log.listen(onRecord);
    onRecord();
    try {
      await this.#lead(context);
    } finally {
      await stopHeartbeat();
    }
  }

  submit(request: AgentRequest): void {
    const { triggerId } = request;
    const hasResult = this.log?.state.triggers.some((trigger) => trigger.triggerId === triggerId);
    if (!hasResult && !this.pendingTriggers.includes(triggerId)) this.#requests.push(request);
    this.wake();
  }

  wake(): void {
    this.#pause.abort();
  }

  /** Stops all further appends to the log. Flink keeps running. */
  dismiss(): void {
    this.#termination.abort();
    this.wake();
  }

  get #run(): FlinkRun | undefined {
    return this.log?.state.flink?.run;
  }

  async #takeFence(): Promise<AgentContext | undefined> {
    const { launch, logger } = this.#environment;
    const { owner, revision, settings } = launch;
    const { ticket, tidyOnly, unlessStable } = this.activation;
    const onObstacle = (obstacle: Failure | undefined): void => void (this.obstacle = obstacle);
    const context = { ...this.#environment, signal: this.#termination.signal, onObstacle };
    const request = startRequestOf(launch);
    const start = tidyOnly ? { tidyOnly } : { request, pin: ownFolderOf(context, request.restore?.from) };
    const log = await takeFence(context, {
      fenceRequest: {
        engine: 'flink',
        owner,
        revision,
        ticket,
        policy: policyOf(settings),
        sentPolicy: this.sentPolicy,
        ...start,
      },
      unlessStable,
      isGone: () => false,
      onWatch: (other) => logger.info(`Watching whether ${other.description} still uses the storage path`),
    });
    return log === 'obsolete' ? undefined : { ...context, log };
  }

  async #lead(context: AgentContext): Promise<void> {
    const { log, clock, signal } = context;
    const { unlessStable, tidyOnly } = this.activation;
    if (this.#run && !isCurrentRun(log.state, this.#run)) await endRun(context, this.#run, {});
    // With the old run sealed, the log shows for certain whether the revision being rolled back has completed
    // a checkpoint.
    if (unlessStable !== undefined && historyOf(log.state, unlessStable).stable) return;

    const retention = new FlinkRetention(context);
    this.retention = retention;
    for (;;) {
      signal.throwIfAborted();
      this.#pause = new AbortController();
      if (!tidyOnly && log.state.outcome === undefined) await this.#superviseRun(context);
      else await this.#rejectRequests(context);
      // A stop is reported before retention runs, since the next revision waits for it and runs retention
      // itself.
      if (log.state.outcome === 'stopped' && !tidyOnly) this.state = 'stopped';
      await retention.apply(this.sentPolicy);
      this.state = tidyOnly ? 'stopped' : (log.state.outcome ?? this.#stateOfRun());
      const isSteady =
        this.state !== 'starting' && this.state !== 'restarting' && this.pendingTriggers.length === 0;
      await sleep(clock, isSteady ? POLL_MS.steady : POLL_MS.eager, this.#pause.signal);
    }
  }

  async #superviseRun(context: AgentContext): Promise<void> {
    if (!this.#run) return this.#beginRun(context);
    const { id } = this.#run;
    this.#observation = await pollRun(context, this.#run, this.#lastRunningId === id);
    this.obstacle = this.#observation.exit;
    if (this.#observation.state === 'running' && this.#lastRunningId !== id) {
      await retry(context, () => context.haData.adopt(id));
      this.#lastRunningId = id;
    }
    if (this.#run) await this.#serveRequests(context, this.#run);
    if (this.#run) await followSavepoint(context, this.#run, this.#observation.state === 'running');
  }

  async #beginRun(context: AgentContext): Promise<void> {
    const { log, launch, clock } = context;
    try {
      const from = await retry(context, () =>
        findRestoreSource(context, log.state, startRequestOf(launch), clock.now()),
      );
      const id = runIdOf(launch.revision, (historyOf(log.state).runs ?? 0) + 1);
      await log.append({ type: 'flink-run', id, from });
    } catch (error) {
      if (!(error instanceof StateError)) throw error;
      await log.append({ type: 'failure', failure: toFailure(error), abandonedThrough: 0 });
    }
  }

  async #serveRequests(context: AgentContext, run: FlinkRun): Promise<void> {
    const isRunning = this.#observation.state === 'running';
    // Flink cannot take a savepoint of a job that is not running, so a stop then uses the newest checkpoint.
    const halt = this.#requests.find(({ how }) => how === 'halt' || (how && !isRunning && !run.saving));
    const request = halt ?? (run.saving || !isRunning ? undefined : this.#requests[0]);
    const pin = ownFolderOf(context, request?.keep);
    if (halt) {
      const failure = halt.how === 'halt' ? undefined : NOT_RUNNING;
      const outcome = halt.cancel ? 'canceled' : 'stopped';
      await endRun(context, run, { outcome, halt: { triggerId: halt.triggerId, failure, pin } });
    } else if (request) {
      await beginSavepoint(context, { ...request, keep: pin });
    } else if (isRunning && !run.saving && isPeriodicDue(context)) {
      await beginSavepoint(context, undefined);
    }
    this.#requests = this.#requests.filter((other) => other !== request);
  }

  async #rejectRequests({ log }: AgentContext): Promise<void> {
    const triggerIds = this.pendingTriggers;
    if (triggerIds.length > 0) await log.append({ type: 'refused', triggerIds, failure: NOT_RUNNING });
    this.#requests = this.#requests.filter(({ triggerId }) => !triggerIds.includes(triggerId));
  }

  #stateOfRun(): JobState {
    if (this.#observation.state === 'running' && this.#run) return 'running';
    const hasRun = this.#lastRunningId !== undefined || this.#run?.checkpointId !== undefined;
    return hasRun || this.#observation.state === 'restarting' ? 'restarting' : 'starting';
  }
}

/** Returns the folder that `path` names under the job's storage path, or undefined if it lies elsewhere. */
function ownFolderOf({ store }: Pick<AgentContext, 'store'>, path: string | undefined): string | undefined {
  const root = `${store.pathOf('')}/`;
  const folder = path && snapshotFolderIn(path).replace(/^s3a:/, 's3:');
  return folder?.startsWith(root) ? folder.slice(root.length) : undefined;
}
