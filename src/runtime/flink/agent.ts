// The agent runs beside one of Flink's JobManagers, and serves the controller as a JobManager of ours would.
// The lifecycle, the log and its fence are therefore the same for both engines.
//
// Every agent follows the log, and keeps its Flink process in the run that the log names. Only the agent that
// holds the fence appends to the log (leadership.ts).
import type { Activation, JobStatus, LogView, SavepointRequest, StopRequest } from '../../rest/job-status.js';
import { digestOfPolicy, policyOf, type Policy } from '../../config/policy.js';
import { policyFor } from '../../storage/log/fold-fence.js';
import { LogFollower } from '../../storage/log/follower.js';
import { historyOf, isCurrentRun } from '../../storage/log/queries.js';
import type { LogRecord, LogState } from '../../storage/log/record.js';
import { FencedError } from '../../storage/log/writer.js';
import { sleep } from '../../support/clock.js';
import { isOutage, retryAfterOf, StateError } from '../../support/errors.js';
import { toFailure, type Failure } from '../../support/failure.js';
import { Backoff } from '../../support/retry/backoff.js';
import { loggedStatus } from '../leader/logged-status.js';
import type { JobLeader } from '../leader/leader.js';
import { requestOf } from '../leader/start-request.js';
import { Command } from './leadership.js';
import { runIdOf } from './ids.js';
import { checkRequest } from './restore-source.js';
import type { Surroundings } from './context.js';
import type { RunPlan } from './process.js';
import { RollCall, type RunToJoin } from './roll-call.js';
import { hasLostHaData } from './poll-run.js';

const FOLLOW_MS = 2_000;

export class FlinkAgent implements JobLeader {
  readonly rollCall: RollCall;
  readonly #surroundings: Surroundings;
  readonly #follower: LogFollower;
  readonly #following: Promise<void>;
  #commanding: Promise<void> = Promise.resolve();
  #command: Command | undefined;
  /** The result of the last read of the log. It is undefined until storage has been read. */
  #read: { readonly record: LogRecord | undefined; readonly misfit: Failure | undefined } | undefined;
  #obstacle: Failure | undefined;
  /** The error that ended the current activation, if one did. */
  #failure: Failure | undefined;
  #sentPolicy: Policy | undefined;
  #startedRun: string | undefined;
  #pause = new AbortController();
  #closed = false;

  constructor(surroundings: Surroundings) {
    this.#surroundings = surroundings;
    this.rollCall = new RollCall(surroundings.clock, () => this.#runToJoin());
    this.#follower = new LogFollower(surroundings.clock);
    this.#following = this.#follow();
  }

  activate(activation: Activation): void {
    const before = this.#command;
    const ticketBefore = before?.activation.ticket ?? -1;
    const mayRepeat = before?.state === 'standby' && activation.ticket === ticketBefore;
    if (this.#closed || (activation.ticket <= ticketBefore && !mayRepeat)) return;
    before?.dismiss();
    this.#failure = undefined;
    const command = new Command(this.#surroundings, activation, this.#sentPolicy);
    this.#command = command;
    this.#commanding = this.#commanding.then(() => this.#carryOut(command));
  }

  get seeksFence(): boolean {
    return this.#command?.state === 'starting' && this.#command.log === undefined;
  }

  standDown(): void {
    this.#command?.dismiss();
    this.#command = undefined;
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
    this.#leading?.ask(request);
  }

  stop(request: StopRequest): void {
    if (request.ticket === undefined || request.ticket === this.#leading?.activation.ticket)
      this.#leading?.ask(request);
  }

  setPolicy(policy: Policy): void {
    this.#sentPolicy = policy;
    if (this.#command) this.#command.sentPolicy = policy;
    this.#command?.wake();
  }

  status(): JobStatus {
    const { launch, store } = this.#surroundings;
    const { parallelism, taskManager } = launch.settings;
    const command = this.#command;
    const state = this.#logState;
    const isRead = state !== undefined || this.#read !== undefined;
    const logged = loggedStatus(launch, isRead ? { store, state, misfit: this.#read?.misfit } : undefined);
    const pending = (this.#leading?.pendingTriggers ?? []).map(
      (triggerId) => ({ triggerId, state: 'pending' }) as const,
    );
    const candidacy = { ...launch, policy: policyOf(launch.settings), sentPolicy: this.#sentPolicy };
    const held = this.#leading?.log?.state;
    return {
      ...logged,
      log: this.#withoutUnsettledFence(logged.log),
      name: launch.name,
      revision: launch.revision,
      state: command?.state ?? 'standby',
      ticket: command?.activation.ticket,
      jobId: state?.flink?.run?.id,
      slots: { needed: parallelism, registered: this.rollCall.present * taskManager.slots },
      failure: this.#failure ?? (held && historyOf(held).lastFailure),
      obstacle: this.#leading ? this.#leading.obstacle : this.#obstacle,
      storageWarnings: this.#leading?.tidier?.warnings.current,
      policy: digestOfPolicy(held?.policy ?? policyFor(state, candidacy)),
      triggers: [...(logged.triggers ?? []), ...pending],
      // Flink counts records in its own metrics.
      records: { read: 0, late: 0 },
    };
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.standDown();
    this.#pause.abort();
    await Promise.all([this.#following, this.#commanding]);
  }

  get #leading(): Command | undefined {
    return this.#command?.state === 'standby' ? undefined : this.#command;
  }

  /** The newer of the state that this agent last wrote and the state that it last read. */
  get #logState(): LogState | undefined {
    const written = this.#command?.log?.newest;
    const read = this.#read?.record;
    return (written && written.number >= (read?.number ?? 0) ? written : read)?.state;
  }

  /**
   * Reports the revision that is being rolled back as the holder until its run is sealed. That run may still
   * complete a checkpoint, which would cancel the rollback.
   */
  #withoutUnsettledFence(view: LogView | undefined): LogView | undefined {
    const run = this.#logState?.flink?.run;
    if (!view?.holder || !run || run.revision !== this.#command?.activation.unlessStable) return view;
    return { ...view, holder: { revision: run.revision, ticket: run.ticket } };
  }

  async #carryOut(command: Command): Promise<void> {
    let failure: Failure | undefined;
    try {
      await command.run(() => this.#pause.abort());
    } catch (error) {
      if (this.#command === command && !(error instanceof FencedError)) failure = toFailure(error);
    }
    if (failure) this.#surroundings.logger.error({ stack: failure.stack }, failure.message);
    if (this.#command === command) this.#failure = failure;
    command.state = failure ? 'failed' : 'standby';
    this.#pause.abort();
  }

  /** Keeps Flink's JobManager in the run that the log names, whether or not this agent leads. */
  async #follow(): Promise<void> {
    const { clock } = this.#surroundings;
    const backoff = new Backoff({ clock });
    while (!this.#closed) {
      this.#pause = new AbortController();
      let delayMs = FOLLOW_MS;
      try {
        const isInCharge = this.#leading?.log !== undefined && this.#leading.log.state.outcome === undefined;
        await this.#steerProcess();
        if (!isInCharge) await this.#readLog();
        await this.#steerProcess();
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
    const { launch, store, clock } = this.#surroundings;
    const record = await this.#follower.read(store);
    let misfit: Failure | undefined;
    try {
      await checkRequest(this.#surroundings, record?.state, requestOf(launch), clock.now());
    } catch (error) {
      if (!(error instanceof StateError)) throw error;
      misfit = toFailure(error);
    }
    this.#read = { record, misfit };
  }

  async #steerProcess(): Promise<void> {
    const { launch, process } = this.#surroundings;
    const state = this.#logState;
    // After a restart of this container alone, Flink runs on until the log says otherwise.
    if (!state && !this.#read) return;
    const run = state?.flink?.run;
    const isOwn = run && state.revision === launch.revision && isCurrentRun(state, run);
    if (isOwn && run.id !== this.#startedRun && (await hasLostHaData(this.#surroundings, run))) return;
    const plan: RunPlan | undefined = isOwn
      ? { id: run.id, from: state.restoredFrom?.path, dropState: run.request?.restore?.dropState ?? false }
      : undefined;
    await process.run(plan);
    this.#startedRun = plan?.id;
  }

  #runToJoin(): RunToJoin | undefined {
    const { revision } = this.#surroundings.launch;
    const state = this.#logState;
    if (!state && !this.#read) return undefined;
    const number = (state && historyOf(state, revision).runs) ?? 1;
    return { number, id: runIdOf(revision, number) };
  }
}
