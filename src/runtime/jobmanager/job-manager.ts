// The JobManager restores a job, deploys its tasks, coordinates checkpoints, commits output and counts
// failures. It keeps nothing that a successor needs outside the log, and appends to the log only while it
// holds the fence.
//
// This class has no sockets: start.ts passes in the clock, randomness, storage and connections. Each
// activation is a Leadership (leadership/), which runs one Attempt after another (execution/). An Attempt
// performs what the pure Scheduler and CheckpointCoordinator decide (decide/), and stores checkpoints through
// checkpoints/.
import type { Launch, Owner } from '../../config/launch.js';
import { digestOfPolicy, policyOf, type Policy } from '../../config/policy.js';
import {
  hasEnded,
  type Activation,
  type JobStatus,
  type SavepointRequest,
  type StopRequest,
} from '../../rest/job-status.js';
import type { SettingView } from '../../rest/job-view.js';
import type { JobView, TimelinePoint } from '../../rest/job-view.js';
import { settingViews } from '../../rest/setting-views.js';
import { policyFor } from '../../storage/log/fold-fence.js';
import type { LogState } from '../../storage/log/record.js';
import type { ObjectStore } from '../../storage/stores/object-store.js';
import type { Clock } from '../../support/clock.js';
import { toFailure, type Failure } from '../../support/failure.js';
import type { Logger } from '../../support/logger.js';
import { attemptKey } from '../control/messages.js';
import type { JobLeader, JobStorage } from '../leader/leader.js';
import { loggedStatus, type LogReading } from '../leader/logged-status.js';
import { describeDownLinks } from './decide/data-links.js';
import type { LoadedJob } from './decide/job.js';
import { countUsableSlots, placementObstacle } from './decide/placement.js';
import { triggerIdsOf } from './decide/requests.js';
import { Leadership, type LeaderContext } from './leadership/leadership.js';
import { StandbyLogReader } from './leadership/standby-log-reader.js';
import { countRecords, enter, newProgress, reportFailure, type Progress } from './progress.js';
import { TaskManagerRegistry } from './task-managers/registry.js';
import { jobView } from './view/job-view.js';
import { Timeline } from './view/timeline.js';

export interface JobManagerOptions {
  readonly launch: Launch;
  /** Loads the job's code, without opening any source or sink. */
  readonly loadJob: () => Promise<LoadedJob>;
  /** Opens a folder without accessing it. */
  readonly openStore: (path: string) => Promise<ObjectStore>;
  readonly clock: Clock;
  /** Returns 32 random hex digits. */
  readonly randomId: () => string;
  /** Returns whether another owner's process has provably ended. */
  readonly isGone: (other: Owner) => boolean;
  readonly logger: Logger;
  /** Resolves once pending stray errors have been reported. */
  readonly nextTurn?: () => Promise<void>;
}

export class JobManager implements JobLeader {
  readonly taskManagers: TaskManagerRegistry;
  readonly #context: LeaderContext;
  readonly #logReader: StandbyLogReader;
  readonly #timeline = new Timeline();
  readonly #loading: Promise<void>;
  /** The progress that is shown while there is no activation. */
  readonly #unactivated: Progress;
  #job: LoadedJob | undefined;
  #loadFailure: Failure | undefined;
  #leadership: Leadership | undefined;
  #closed = false;

  constructor({ loadJob, openStore, ...options }: JobManagerOptions) {
    const { launch, clock, logger } = options;
    let storage: Promise<JobStorage> | undefined;
    const open = (): Promise<JobStorage> =>
      (storage ??= openStore(launch.settings.storage.path).then((store) => ({ store, openStore })));
    const hasRead = (): boolean => this.#logReader.reading !== undefined;

    this.taskManagers = new TaskManagerRegistry(launch.revision, clock, logger);
    this.#context = { ...options, taskManagers: this.taskManagers, open, hasRead, sentPolicy: undefined };
    this.#logReader = new StandbyLogReader(launch, open, options);
    this.taskManagers.listen(() => this.#extendTimeline());
    this.#unactivated = newProgress(clock.now());
    this.#loading = Promise.all([loadJob(), open()]).then(
      ([job]) => {
        this.#job = job;
        const { settings, origins } = job.configured ?? launch;
        this.#context.launch = { ...launch, settings, origins };
        enter(this.#unactivated, 'standby', clock.now());
        this.refresh();
      },
      (error: unknown) => {
        this.#loadFailure = toFailure(error);
        reportFailure(this.#unactivated, this.#loadFailure, options);
        this.refresh();
      },
    );
  }

  get job(): LoadedJob | undefined {
    return this.#job;
  }

  get progress(): Progress {
    return this.#leadership?.progress ?? this.#unactivated;
  }

  /** The launch's settings include what the job's code sets, once the job has loaded. */
  get launch(): Launch {
    return this.#context.launch;
  }

  /** The log's state is undefined until the fence has been taken. */
  get logState(): LogState | undefined {
    return this.#leadership?.fenced?.log.state;
  }

  /** Takes the fence and runs the job, as soon as the job has loaded. */
  activate(activation: Activation): void {
    const before = this.#leadership;
    const ticketBefore = before?.activation.ticket ?? -1;
    const mayRepeat = before?.progress.state === 'standby' && activation.ticket === ticketBefore;
    if (this.#closed || (activation.ticket <= ticketBefore && !mayRepeat)) return;

    const { startedAt, checkpoints, failures } = this.#unactivated;
    const progress = { ...newProgress(this.#context.clock.now()), startedAt, checkpoints, failures };
    if (this.#job || activation.tidyOnly) progress.state = 'starting';
    before?.dismiss();
    this.#leadership = new Leadership(this.#context, activation, progress);
    void this.#lead(this.#leadership, before);
  }

  get seeksFence(): boolean {
    return this.#leadership?.progress.state === 'starting' && this.#leadership.fenced === undefined;
  }

  /** Leaves the tasks running for the next leader to adopt. This counts as no failure. */
  standDown(): void {
    this.#leadership?.dismiss();
    this.#leadership = undefined;
    this.taskManagers.standDown();
    this.refresh();
  }

  /**
   * Takes a last checkpoint if tasks are running, and leaves them running. This takes ten seconds at most.
   */
  async handOver(): Promise<void> {
    await this.#leadership?.handOver();
  }

  /**
   * Resolves when a checkpoint that begins after this call has completed or failed, or if none can be taken.
   */
  async checkpointNow(): Promise<void> {
    await this.#leadership?.checkpointNow();
  }

  /**
   * Fails the attempt with an error that the job's code raised outside any call. Returns false if the job is
   * not running here.
   */
  failAttempt(failure: Failure): boolean {
    return this.#leadership?.failAttempt(failure) ?? false;
  }

  storage(): Promise<JobStorage> {
    return this.#context.open();
  }

  savepoint({ triggerId }: SavepointRequest): void {
    this.#leadership?.submit({ triggerId, requestedAt: this.#context.clock.now() });
  }

  stop({ triggerId, how, cancel, keep, ticket }: StopRequest): void {
    if (ticket !== undefined && ticket !== this.#leadership?.activation.ticket) return;
    const handsOver = ticket !== undefined && !cancel;
    this.#leadership?.submit({
      triggerId,
      stop: how,
      cancel,
      keep,
      handsOver,
      requestedAt: this.#context.clock.now(),
    });
  }

  setPolicy(policy: Policy): void {
    this.#context.sentPolicy = policy;
    void this.#leadership?.recordPolicy();
  }

  /** Returns the settings, including what the job's code sets and the policy in force. */
  settings(): SettingView[] {
    return settingViews(this.#context.launch, this.#policyInForce(this.#reading()?.state));
  }

  /** Reads the log again in the background, unless this JobManager is running the job or about to. */
  refresh(): void {
    const { state } = this.progress;
    const isIdle = state === 'standby' || hasEnded(state);
    if (!this.#closed && isIdle && this.#logReader.isDue) void this.#logReader.refresh(this.#job);
  }

  status(): JobStatus {
    const { launch } = this.#context;
    const { state, failure, obstacle, downLinks = [] } = this.progress;
    const plan = this.#job?.plan;
    const isLeading = state !== 'standby' && !hasEnded(state);
    const awaitsSlots = plan && (state === 'standby' || state === 'starting' || state === 'restarting');
    const taskManagers = this.taskManagers.all;
    const registered = plan ? countUsableSlots(plan, taskManagers) : 0;
    const connected =
      plan && registered < plan.slots ? taskManagers.map(({ hello }) => hello.name) : undefined;
    const reading = this.#reading();
    const logged = loggedStatus(launch, reading);
    const pending = triggerIdsOf(this.#leadership?.requests.all ?? [])
      .filter((id) => !logged.triggers?.some(({ triggerId }) => triggerId === id))
      .map((triggerId) => ({ triggerId, state: 'pending' }) as const);
    return {
      ...logged,
      name: launch.name,
      revision: launch.revision,
      state,
      ticket: this.#leadership?.activation.ticket,
      slots: { needed: plan?.slots, registered },
      links: { silent: this.taskManagers.silent, down: downLinks, connected },
      failure,
      obstacle:
        obstacle ??
        describeDownLinks(downLinks) ??
        (isLeading ? this.progress.outages.obstacle(this.#context.clock.now()) : undefined) ??
        (state === 'standby' ? this.#logReader.obstacle : undefined) ??
        (awaitsSlots ? placementObstacle(plan, taskManagers) : undefined),
      storageWarnings: this.#leadership?.fenced?.maintenance.warnings.current,
      configured: this.#job?.configured?.byCode,
      policy: digestOfPolicy(this.#policyInForce(reading?.state)),
      triggers: [...(logged.triggers ?? []), ...pending],
      drained: this.progress.drained,
      records: countRecords(this.progress, plan),
    };
  }

  view(): JobView {
    const reading = this.#reading();
    return jobView({
      now: this.#context.clock.now(),
      status: this.status(),
      job: this.#job,
      progress: this.progress,
      taskManagers: this.taskManagers.all,
      reading,
      policy: this.#policyInForce(reading?.state),
      maxParallelism: this.#context.launch.settings.maxParallelism,
    });
  }

  /** Returns the timeline's points that are later than `after`, oldest first. */
  timeline(after = -Infinity): TimelinePoint[] {
    return this.#timeline.after(after);
  }

  /** Releases the storage path for the next owner. This counts as no failure, and cancels no task. */
  async close(): Promise<void> {
    this.#closed = true;
    const closing = this.#leadership?.close();
    this.taskManagers.close();
    await closing;
  }

  async #lead(leadership: Leadership, before: Leadership | undefined): Promise<void> {
    const { activation, progress } = leadership;
    const { clock } = this.#context;
    if (!activation.tidyOnly) {
      await this.#loading;
      progress.failure = this.#loadFailure;
      enter(progress, this.#loadFailure ? 'failed' : 'starting', clock.now());
      if (this.#loadFailure) return leadership.dismiss();
    }
    if ((await leadership.run(activation.tidyOnly ? undefined : this.#job)) !== 'superseded') return;

    leadership.dismiss();
    await this.#logReader.refresh(this.#job);
    if (this.#leadership !== leadership) return;
    if (activation.tidyOnly) return enter(progress, 'stopped', clock.now());
    // Another JobManager has the fence, so this one's previous activation is over too.
    this.taskManagers.cancelAllTasks();
    this.taskManagers.standDown();
    if (before && !hasEnded(before.progress.state)) enter(before.progress, 'standby', clock.now());
    this.#leadership = before;
  }

  #extendTimeline(): void {
    const now = this.#context.clock.now();
    const { state, tasks } = this.progress;
    if (!this.#job || (state !== 'running' && state !== 'restarting') || !this.#timeline.isDue(now)) return;
    const held = new Set(this.taskManagers.all.flatMap((taskManager) => taskManager.tasks.map(attemptKey)));
    const running = tasks.all.filter((task) => held.has(attemptKey(task)));
    this.#timeline.add(now, this.#job.plan, running);
  }

  /** Returns the newer of the state that this JobManager last wrote and the state that it last read. */
  #reading(): LogReading | undefined {
    const read = this.#logReader.reading;
    const fenced = this.#leadership?.fenced;
    if (!fenced || (read && read.number >= fenced.log.newest.number)) return read;
    return { store: fenced.store, state: fenced.log.state };
  }

  #policyInForce(state: LogState | undefined): Policy {
    if (this.#leadership?.holdsFence && this.logState) return this.logState.policy;
    const { launch, sentPolicy } = this.#context;
    return policyFor(state, { ...launch, policy: policyOf(launch.settings), sentPolicy });
  }
}
