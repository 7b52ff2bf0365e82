// An AgentLeadership is one activation of an agent, from taking the fence until a rival takes it. It is a
// single loop that polls Flink, so its operations never overlap.
import type { Activation, JobState } from '../../rest/job-status.js';
import { policyOf, type Policy } from '../../config/policy.js';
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
import { requestOf } from '../leader/start-request.js';
import { endRun } from './end-run.js';
import { runIdOf } from './ids.js';
import { findOrigin } from './restore-source.js';
import type { AgentContext, Request, Surroundings } from './context.js';
import { beginSavepoint, followSavepoint, isPeriodicDue, NOT_RUNNING } from './savepoints.js';
import { Tidier } from './retention.js';
import { watchRun, type Sight } from './poll-run.js';

const LOOK_MS = { steady: 1_000, eager: 200 };

export class Command {
  readonly activation: Activation;
  state: JobState = 'starting';
  obstacle: Failure | undefined;
  /** The log's writer is set once the fence is taken. */
  log: LogWriter | undefined;
  tidier: Tidier | undefined;
  /** A policy that the controller has sent and that is not in the log yet. */
  sentPolicy: Policy | undefined;
  readonly #surroundings: Surroundings;
  readonly #ending = new AbortController();
  #requests: Request[] = [];
  #pause = new AbortController();
  #sight: Sight = { state: 'unseen' };
  /** The id of the last run that was seen with all its tasks running. */
  #ran: string | undefined;

  constructor(surroundings: Surroundings, activation: Activation, sentPolicy: Policy | undefined) {
    this.#surroundings = surroundings;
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
    const post = await this.#takeFence();
    if (!post) return;
    const leave = startHeartbeat(post, post.log, () => this.#ending.abort(new FencedError(post.store)));
    this.log = post.log;
    post.log.listen(onRecord);
    onRecord();
    try {
      await this.#lead(post);
    } finally {
      await leave();
    }
  }

  ask(request: Request): void {
    const { triggerId } = request;
    const isAnswered = this.log?.state.triggers.some((trigger) => trigger.triggerId === triggerId);
    if (!isAnswered && !this.pendingTriggers.includes(triggerId)) this.#requests.push(request);
    this.wake();
  }

  wake(): void {
    this.#pause.abort();
  }

  /** Stops all further appends to the log. Flink keeps running. */
  dismiss(): void {
    this.#ending.abort();
    this.wake();
  }

  get #run(): FlinkRun | undefined {
    return this.log?.state.flink?.run;
  }

  async #takeFence(): Promise<AgentContext | undefined> {
    const { launch, logger } = this.#surroundings;
    const { owner, revision, settings } = launch;
    const { ticket, tidyOnly, unlessStable } = this.activation;
    const onObstacle = (obstacle: Failure | undefined): void => void (this.obstacle = obstacle);
    const context = { ...this.#surroundings, signal: this.#ending.signal, onObstacle };
    const request = requestOf(launch);
    const start = tidyOnly ? { tidyOnly } : { request, pin: ownFolderOf(context, request.restore?.from) };
    const log = await takeFence(context, {
      candidacy: {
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
    return log === 'void' ? undefined : { ...context, log };
  }

  async #lead(post: AgentContext): Promise<void> {
    const { log, clock, signal } = post;
    const { unlessStable, tidyOnly } = this.activation;
    if (this.#run && !isCurrentRun(log.state, this.#run)) await endRun(post, this.#run, {});
    // With the old run sealed, the log shows for certain whether the revision being rolled back has completed
    // a checkpoint.
    if (unlessStable !== undefined && historyOf(log.state, unlessStable).stable) return;

    const tidier = new Tidier(post);
    this.tidier = tidier;
    for (;;) {
      signal.throwIfAborted();
      this.#pause = new AbortController();
      if (!tidyOnly && log.state.outcome === undefined) await this.#attend(post);
      else await this.#refuseRequests(post);
      // A stop is reported before retention runs, since the next revision waits for it and runs retention
      // itself.
      if (log.state.outcome === 'stopped' && !tidyOnly) this.state = 'stopped';
      await tidier.tidy(this.sentPolicy);
      this.state = tidyOnly ? 'stopped' : (log.state.outcome ?? this.#stateOfRun());
      const isSteady =
        this.state !== 'starting' && this.state !== 'restarting' && this.pendingTriggers.length === 0;
      await sleep(clock, isSteady ? LOOK_MS.steady : LOOK_MS.eager, this.#pause.signal);
    }
  }

  async #attend(post: AgentContext): Promise<void> {
    if (!this.#run) return this.#beginRun(post);
    const { id } = this.#run;
    this.#sight = await watchRun(post, this.#run, this.#ran === id);
    this.obstacle = this.#sight.exit;
    if (this.#sight.state === 'running' && this.#ran !== id) {
      await retry(post, () => post.haData.adopt(id));
      this.#ran = id;
    }
    if (this.#run) await this.#serveRequests(post, this.#run);
    if (this.#run) await followSavepoint(post, this.#run, this.#sight.state === 'running');
  }

  async #beginRun(post: AgentContext): Promise<void> {
    const { log, launch, clock } = post;
    try {
      const from = await retry(post, () => findOrigin(post, log.state, requestOf(launch), clock.now()));
      const id = runIdOf(launch.revision, (historyOf(log.state).runs ?? 0) + 1);
      await log.append({ type: 'flink-run', id, from });
    } catch (error) {
      if (!(error instanceof StateError)) throw error;
      await log.append({ type: 'failure', failure: toFailure(error), abandonedThrough: 0 });
    }
  }

  async #serveRequests(post: AgentContext, run: FlinkRun): Promise<void> {
    const isRunning = this.#sight.state === 'running';
    // Flink cannot take a savepoint of a job that is not running, so a stop then uses the newest checkpoint.
    const halt = this.#requests.find(({ how }) => how === 'halt' || (how && !isRunning && !run.saving));
    const request = halt ?? (run.saving || !isRunning ? undefined : this.#requests[0]);
    const pin = ownFolderOf(post, request?.keep);
    if (halt) {
      const failure = halt.how === 'halt' ? undefined : NOT_RUNNING;
      const outcome = halt.cancel ? 'canceled' : 'stopped';
      await endRun(post, run, { outcome, halt: { triggerId: halt.triggerId, failure, pin } });
    } else if (request) {
      await beginSavepoint(post, { ...request, keep: pin });
    } else if (isRunning && !run.saving && isPeriodicDue(post)) {
      await beginSavepoint(post, undefined);
    }
    this.#requests = this.#requests.filter((other) => other !== request);
  }

  async #refuseRequests({ log }: AgentContext): Promise<void> {
    const triggerIds = this.pendingTriggers;
    if (triggerIds.length > 0) await log.append({ type: 'refused', triggerIds, failure: NOT_RUNNING });
    this.#requests = this.#requests.filter(({ triggerId }) => !triggerIds.includes(triggerId));
  }

  #stateOfRun(): JobState {
    if (this.#sight.state === 'running' && this.#run) return 'running';
    const hasRun = this.#ran !== undefined || this.#run?.checkpointId !== undefined;
    return hasRun || this.#sight.state === 'restarting' ? 'restarting' : 'starting';
  }
}

/** Returns the folder that `path` names under the job's storage path, or undefined if it lies elsewhere. */
function ownFolderOf({ store }: Pick<AgentContext, 'store'>, path: string | undefined): string | undefined {
  const root = `${store.pathOf('')}/`;
  const folder = path && snapshotFolderIn(path).replace(/^s3a:/, 's3:');
  return folder?.startsWith(root) ? folder.slice(root.length) : undefined;
}
