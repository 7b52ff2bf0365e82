// The agent runs beside one of Flink's JobManagers, and serves the controller as a JobManager of ours would.
// The lifecycle, the log and its fence are therefore the same for both engines.
//
// Every agent follows the log, and keeps its Flink process in the run that the log names. Only the agent that
// holds the fence appends to the log (leadership.ts).
import { digestOfPolicy, policyOf, type Policy } from '../../config/policy.js';
import type { Activation, JobStatus, LogView, SavepointRequest, StopRequest } from '../../rest/job-status.js';
import { policyFor } from '../../storage/log/fold-fence.js';
import { LogFollower } from '../../storage/log/follower.js';
import { historyOf, isCurrentRun } from '../../storage/log/queries.js';
import type { LogRecord, LogState } from '../../storage/log/record.js';
import { FencedError } from '../../storage/log/writer.js';
import { sleep } from '../../support/clock.js';
import { isOutage, retryAfterOf, StateError } from '../../support/errors.js';
import { toFailure, type Failure } from '../../support/failure.js';
import { Backoff } from '../../support/retry/backoff.js';
import type { JobLeader } from '../leader/leader.js';
import { loggedStatus } from '../leader/logged-status.js';
import { startRequestOf } from '../leader/start-request.js';
import type { AgentEnvironment } from './context.js';
import { runIdOf } from './ids.js';
import { AgentLeadership } from './leadership.js';
import { hasLostHaData } from './poll-run.js';
import type { RunPlan } from './process.js';
import { checkRequest } from './restore-source.js';
import { HeartbeatServer, type RunToJoin } from './heartbeat-server.js';

const FOLLOW_MS = 2_000;

export class FlinkAgent implements JobLeader {
  readonly heartbeats: HeartbeatServer;
  readonly #environment: AgentEnvironment;
  readonly #follower: LogFollower;
  readonly #following: Promise<void>;
  #leadershipRuns: Promise<void> = Promise.resolve();
  #leadership: AgentLeadership | undefined;
  /** The result of the last read of the log. It is undefined until storage has been read. */
  #read:
    { readonly record: LogRecord | undefined; readonly incompatibility: Failure | undefined } | undefined;
  #obstacle: Failure | undefined;
  /** The error that ended the current activation, if one did. */
  #failure: Failure | undefined;
  #sentPolicy: Policy | undefined;
  #startedRun: string | undefined;
  #pause = new AbortController();
  #closed = false;

  constructor(environment: AgentEnvironment) {
    this.#environment = environment;
    this.heartbeats = new HeartbeatServer(environment.clock, () => this.#runToJoin());
    this.#follower = new LogFollower(environment.clock);
    this.#following = this.#follow();
  }

  activate(activation: Activation): void {
    const before = this.#leadership;
    const ticketBefore = before?.activation.ticket ?? -1;
    const mayRepeat = before?.state === 'standby' && activation.ticket === ticketBefore;
    if (this.#closed || (activation.ticket <= ticketBefore && !mayRepeat)) return;
    before?.dismiss();
    this.#failure = undefined;
    const leadership = new AgentLeadership(this.#environment, activation, this.#sentPolicy);
    this.#leadership = leadership;
    this.#leadershipRuns = this.#leadershipRuns.then(() => this.#runLeadership(leadership));
  }

  get seeksFence(): boolean {
    return this.#leadership?.state === 'starting' && this.#leadership.log === undefined;
  }

  standDown(): void {
    this.#leadership?.dismiss();
    this.#leadership = undefined;
  }

  /**
   * Stands down without a last checkpoint. Flink's JobManager ends with the pod, and its standby recovers
   * from the newest checkpoint.
   */
  handOver(): Promise<void> {
    this.standDown();
    return Promise.resolve();
  }

  savepoint(request: SavepointRequest): void {
    this.#leading?.submit(request);
  }

  stop(request: StopRequest): void {
    if (request.ticket === undefined || request.ticket === this.#leading?.activation.ticket)
      this.#leading?.submit(request);
  }

  setPolicy(policy: Policy): void {
    this.#sentPolicy = policy;
    if (this.#leadership) this.#leadership.sentPolicy = policy;
    this.#leadership?.wake();
  }

  status(): JobStatus {
    const { launch, store } = this.#environment;
    const { parallelism, taskManager } = launch.settings;
    const leadership = this.#leadership;
    const state = this.#logState;
    const isRead = state !== undefined || this.#read !== undefined;
    const logged = loggedStatus(
      launch,
      isRead ? { store, state, incompatibility: this.#read?.incompatibility } : undefined,
    );
    const pending = (this.#leading?.pendingTriggers ?? []).map(
      (triggerId) => ({ triggerId, state: 'pending' }) as const,
    );
    const fenceRequest = { ...launch, policy: policyOf(launch.settings), sentPolicy: this.#sentPolicy };
    const held = this.#leading?.log?.state;
    return {
      ...logged,
      log: this.#withoutUnsettledFence(logged.log),
      name: launch.name,
      revision: launch.revision,
      state: leadership?.state ?? 'standby',
      ticket: leadership?.activation.ticket,
      jobId: state?.flink?.run?.id,
      slots: { needed: parallelism, registered: this.heartbeats.liveCount * taskManager.slots },
      failure: this.#failure ?? (held && historyOf(held).lastFailure),
      obstacle: this.#leading ? this.#leading.obstacle : this.#obstacle,
      storageWarnings: this.#leading?.retention?.warnings.current,
      policy: digestOfPolicy(held?.policy ?? policyFor(state, fenceRequest)),
      triggers: [...(logged.triggers ?? []), ...pending],
      // Flink counts records in its own metrics.
      records: { read: 0, late: 0 },
    };
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.standDown();
    this.#pause.abort();
    await Promise.all([this.#following, this.#leadershipRuns]);
  }

  get #leading(): AgentLeadership | undefined {
    return this.#leadership?.state === 'standby' ? undefined : this.#leadership;
  }

  /** The newer of the state that this agent last wrote and the state that it last read. */
  get #logState(): LogState | undefined {
    const written = this.#leadership?.log?.newest;
    const read = this.#read?.record;
    return (written && written.number >= (read?.number ?? 0) ? written : read)?.state;
  }

  /**
   * Reports the revision that is being rolled back as the holder until its run is sealed. That run may still
   * complete a checkpoint, which would cancel the rollback.
   */
  #withoutUnsettledFence(view: LogView | undefined): LogView | undefined {
    const run = this.#logState?.flink?.run;
    if (!view?.holder || !run || run.revision !== this.#leadership?.activation.unlessStable) return view;
    return { ...view, holder: { revision: run.revision, ticket: run.ticket } };
  }

  async #runLeadership(leadership: AgentLeadership): Promise<void> {
    let failure: Failure | undefined;
    try {
      await leadership.run(() => this.#pause.abort());
    } catch (error) {
      if (this.#leadership === leadership && !(error instanceof FencedError)) failure = toFailure(error);
    }
    if (failure) this.#environment.logger.error({ stack: failure.stack }, failure.message);
    if (this.#leadership === leadership) this.#failure = failure;
    leadership.state = failure ? 'failed' : 'standby';
    this.#pause.abort();
  }

  /** Keeps Flink's JobManager in the run that the log names, whether or not this agent leads. */
  async #follow(): Promise<void> {
    const { clock } = this.#environment;
    const backoff = new Backoff({ clock });
    while (!this.#closed) {
      this.#pause = new AbortController();
      let delayMs = FOLLOW_MS;
      try {
        const isRunningJob =
          this.#leading?.log !== undefined && this.#leading.log.state.outcome === undefined;
        await this.#reconcileProcess();
        if (!isRunningJob) await this.#readLog();
        await this.#reconcileProcess();
        this.#obstacle = undefined;
        backoff.reset();
      } catch (error) {
        if (isOutage(error)) delayMs += backoff.nextDelayMs(retryAfterOf(error));
        const { kind, message } = toFailure(error);
        this.#obstacle = { kind, message };
      }
      await sleep(clock, delayMs, this.#pause.signal);
    }
  }

  async #readLog(): Promise<void> {
    const { launch, store, clock } = this.#environment;
    const record = await this.#follower.read(store);
    let incompatibility: Failure | undefined;
    try {
      await checkRequest(this.#environment, record?.state, startRequestOf(launch), clock.now());
    } catch (error) {
      if (!(error instanceof StateError)) throw error;
      incompatibility = toFailure(error);
    }
    this.#read = { record, incompatibility };
  }

  async #reconcileProcess(): Promise<void> {
    const { launch, process } = this.#environment;
    const state = this.#logState;
    // After a restart of this container alone, Flink runs on until the log says otherwise.
    if (!state && !this.#read) return;
    const run = state?.flink?.run;
    const isOwn = run && state.revision === launch.revision && isCurrentRun(state, run);
    if (isOwn && run.id !== this.#startedRun && (await hasLostHaData(this.#environment, run))) return;
    const plan: RunPlan | undefined = isOwn
      ? { id: run.id, from: state.restoredFrom?.path, dropState: run.request?.restore?.dropState ?? false }
      : undefined;
    await process.run(plan);
    this.#startedRun = plan?.id;
  }

  #runToJoin(): RunToJoin | undefined {
    const { revision } = this.#environment.launch;
    const state = this.#logState;
    if (!state && !this.#read) return undefined;
    const number = (state && historyOf(state, revision).runs) ?? 1;
    return { number, id: runIdOf(revision, number) };
  }
}
