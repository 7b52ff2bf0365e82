// The Scheduler tracks the tasks from one start of the whole job until none is left, and says why they ended.
// A fault cancels only the regions that it affects, and is reported once, however many tasks it hits.
// Checkpoint events pass through to the CheckpointCoordinator, whose effects become commands to the
// TaskManagers.
//
// Like everything in this folder, the Scheduler does no I/O and reads no clock. `transition` takes an event
// and the time, and returns effects for the Attempt to perform.
import { taskKey } from '../../../graph/plan.js';
import type { Regions } from '../../../graph/regions.js';
import { invariant } from '../../../support/errors.js';
import type { Failure } from '../../../support/failure.js';
import type { Command, TaskAttempt, TaskReport, TaskState } from '../../control/messages.js';
import type { CheckpointCoordinator } from './checkpoint-coordinator.js';
import type { CoordinatorEffect, CoordinatorEvent } from './checkpoint-events.js';
import { Incident } from './incident.js';
import type { TaskManagerId } from './placement.js';
import type { PlacedTask, SchedulerEffect, SchedulerEvent, TaskManagerLost } from './scheduler-events.js';

/**
 * Cancelling at once could silence the task that is about to report why its neighbours lost their
 * connections.
 */
const ROOT_CAUSE_WAIT_MS = 250;
/** A healthy TaskManager confirms a cancel within three seconds, even for a task that is stuck. */
const CANCEL_MS_MAX = 10_000;

const UNREQUESTED_CANCEL: Failure = {
  kind: 'runtime',
  message: 'A TaskManager cancelled its tasks unexpectedly.',
};

export interface SchedulerOptions {
  readonly regions: Regions;
  readonly failover: 'region' | 'full';
  /**
   * Whether each task's splits are known, which a region's restart needs. After an adoption, they may be
   * unknown until the next checkpoint.
   */
  readonly knowsSplits: boolean;
}

interface TrackedTask extends TaskAttempt {
  readonly taskManager: TaskManagerId;
  readonly region: number;
  state: TaskState;
  isCanceling?: boolean;
}

type Phase =
  | { readonly name: 'starting' | 'running' | 'drained' | 'ended' }
  | { readonly name: 'awaitingCause' | 'canceling'; readonly until: number | undefined };

export class Scheduler {
  readonly #coordinator: CheckpointCoordinator;
  /** A task is removed when it is cancelled or its TaskManager is lost. */
  readonly #tasks = new Map<string, TrackedTask>();
  #options: SchedulerOptions;
  #phase: Phase = { name: 'starting' };
  /** Once this is set, no later failure changes the result. */
  #success: 'finished' | 'stopped' | 'moved' | undefined;
  #incident = new Incident();
  #areLinksDown = false;
  #effects: SchedulerEffect[] = [];

  constructor(options: SchedulerOptions, coordinator: CheckpointCoordinator) {
    this.#options = options;
    this.#coordinator = coordinator;
  }

  /** Whether all tasks run, so that a checkpoint can be taken. */
  get isRunning(): boolean {
    return this.#phase.name === 'running' || this.#phase.name === 'drained';
  }

  /** Whether every task is being ended. */
  get isEnding(): boolean {
    return this.#incident.isGlobal;
  }

  /** The time at which the next `tick` event is due. */
  get wakeAt(): number | undefined {
    return 'until' in this.#phase ? this.#phase.until : this.#coordinator.wakeAt;
  }

  tracks(task: TaskAttempt): boolean {
    return this.#tasks.get(taskKey(task))?.attempt === task.attempt;
  }

  transition(event: SchedulerEvent, now: number): SchedulerEffect[] {
    if (this.#phase.name === 'ended') return [];
    this.#effects = [];
    this.#apply(event, now);
    this.#advance(now);
    return this.#effects;
  }

  #apply(event: SchedulerEvent, now: number): void {
    switch (event.type) {
      case 'tick':
      case 'triggerNow':
      case 'overdue':
      case 'move':
      case 'recordsMoved':
      case 'timing':
      case 'request':
        return this.#coordinate(event, now);
      case 'deployed':
        return this.#track(event.tasks);
      case 'adopted':
        return this.#adopt(event.tasks, now);
      case 'completed':
        return this.#coordinate({ type: event.type }, now);
      case 'halt':
        if (!this.#incident.rootCause) this.#success ??= 'stopped';
        return this.#cancelAll(now);
      case 'evacuate':
        return this.#cancelAll(now);
      case 'completionFailed':
        this.#coordinate({ type: event.type }, now);
        return this.#cancelAll(now, event.failure);
      case 'fail':
        return this.#cancelAll(now, event.failure);
      case 'dataLinks':
        return this.#updateLinks(event.areDown, now);
      case 'taskManagerLost':
        return this.#onTaskManagerLost(event, now);
      default:
        return this.#onTaskReport(event, now);
    }
  }

  #track(tasks: readonly PlacedTask[]): void {
    for (const task of tasks) this.#tasks.set(taskKey(task), { ...task, region: this.#regionOf(task) });
  }

  #adopt(tasks: readonly PlacedTask[], now: number): void {
    const incident = this.#incident;
    this.#track(tasks);
    for (const [region, members] of this.#options.regions.members.entries()) {
      if (!members.every((task) => this.#tasks.has(taskKey(task)))) incident.regions.add(region);
    }
    for (const task of tasks) {
      if (task.isEnding || task.state === 'failed') incident.regions.add(this.#regionOf(task));
      if (task.isEnding) incident.isPlanned = true;
      if (task.failed) incident.addFailure(task.failed.failure, task.failed.secondary);
    }
    if (incident.regions.size > 0) this.#cancel(now);
  }

  #onTaskReport(report: TaskReport, now: number): void {
    const key = taskKey(report.task);
    const task = this.#tasks.get(key);
    if (task?.attempt !== report.task.attempt) return;

    switch (report.type) {
      case 'liveQueryResult':
        return;
      case 'checkpointTaken':
        // This report is the task's acknowledgement: its part of the snapshot is in storage.
        return this.#coordinate({ ...report, type: 'acknowledged' }, now);
      case 'checkpointDeclined':
        return this.#coordinate({ ...report, type: 'declined' }, now);
      case 'taskFailed':
        task.state = 'failed';
        return this.#fail(task.region, report, now);
      case 'taskState':
        task.state = report.state;
        if (report.state !== 'canceled') return;
        this.#tasks.delete(key);
        if (!task.isCanceling) this.#fail(task.region, { failure: UNREQUESTED_CANCEL, secondary: true }, now);
    }
  }

  #onTaskManagerLost({ taskManager, failure }: TaskManagerLost, now: number): void {
    const lost = [...this.#tasks].filter(([, task]) => task.taskManager === taskManager);
    if (lost.length === 0) return;
    for (const [key, { region }] of lost) {
      this.#tasks.delete(key);
      this.#incident.regions.add(region);
    }
    if (failure) this.#incident.addFailure(failure);
    else this.#incident.isPlanned = true;
    this.#cancel(now);
  }

  #updateLinks(areDown: boolean, now: number): void {
    this.#areLinksDown = areDown;
    if (!areDown || !this.isRunning) return;
    // Some tasks may be waiting at the stop's barrier, which the others will not receive.
    if (this.#coordinator.isStopping) return this.#cancelAll(now);
    this.#phase = { name: 'starting' };
    this.#coordinate({ type: 'suspend', reason: 'A data link is down.' }, now);
  }

  #fail(region: number, { failure, secondary }: { failure: Failure; secondary: boolean }, now: number): void {
    this.#incident.regions.add(region);
    this.#incident.addFailure(failure, secondary);
    if (this.#areLinksDown) this.#incident.isPlanned = true;
    if (!secondary || this.#phase.name === 'canceling') return this.#cancel(now);
    if (this.#phase.name === 'awaitingCause') return;
    this.#phase = { name: 'awaitingCause', until: now + ROOT_CAUSE_WAIT_MS };
    this.#suspendCheckpoints(now);
  }

  #cancelAll(now: number, failure?: Failure): void {
    if (failure) this.#incident.addFailure(failure);
    else if (!this.#incident.failure) this.#incident.isPlanned = true;
    this.#incident.isGlobal = true;
    this.#cancel(now);
  }

  #cancel(now: number): void {
    this.#suspendCheckpoints(now);
    const uncancelled = this.#tasksToCancel().filter(({ isCanceling }) => !isCanceling);
    if (uncancelled.length > 0 || this.#phase.name !== 'canceling')
      this.#phase = { name: 'canceling', until: now + CANCEL_MS_MAX };
    for (const task of uncancelled) task.isCanceling = true;
    for (const taskManager of taskManagersOf(uncancelled)) {
      const tasks = uncancelled
        .filter((task) => task.taskManager === taskManager)
        .map(({ chain, subtask, attempt }) => ({ chain, subtask, attempt }));
      this.#effects.push({ type: 'send', taskManager, command: { type: 'cancel', tasks } });
    }
  }

  /** Stops checkpoints for the rest of the attempt, or only suspends them if some regions keep running. */
  #suspendCheckpoints(now: number): void {
    const incident = this.#incident;
    const { regions, failover, knowsSplits } = this.#options;
    const maySpareSome = failover === 'region' && knowsSplits && !this.#coordinator.isStopping;
    if (!maySpareSome || incident.regions.size === regions.members.length) incident.isGlobal = true;
    const reason = `The job failed meanwhile. ${incident.failure?.message ?? 'Some tasks had to move.'}`;
    this.#coordinate(incident.isGlobal ? { type: 'stop' } : { type: 'suspend', reason }, now);
  }

  /** One event can carry an attempt through several phases. */
  #advance(now: number): void {
    if (this.#phase.name === 'starting' && !this.#areLinksDown && this.#allAre('running', 'drained')) {
      this.#phase = { name: 'running' };
      this.#effects.push({ type: 'running' });
      this.#coordinate({ type: 'allRunning' }, now);
    }
    if (this.#phase.name === 'running' && this.#allAre('drained')) {
      this.#phase = { name: 'drained' };
      this.#coordinate({ type: 'allDrained' }, now);
    }
    if (this.#phase.name === 'awaitingCause' && this.#isOverdue(now)) this.#cancel(now);
    if (this.#phase.name === 'canceling') this.#advanceCanceling(now);
  }

  #advanceCanceling(now: number): void {
    const toCancel = this.#tasksToCancel();
    if (this.#isOverdue(now)) {
      this.#phase = { name: 'canceling', until: undefined };
      const reason = `it did not cancel its tasks within ${CANCEL_MS_MAX / 1_000} s`;
      for (const taskManager of taskManagersOf(toCancel))
        this.#effects.push({ type: 'disconnect', taskManager, reason });
    }
    if (toCancel.length > 0 || this.#coordinator.isCompleting) return;

    const failure = this.#success ? undefined : this.#incident.failure;
    if (this.#tasks.size > 0) {
      this.#effects.push({ type: 'regionsDown', regions: [...this.#incident.regions], failure });
      this.#phase = { name: 'starting' };
      this.#incident = new Incident();
    } else {
      this.#phase = { name: 'ended' };
      const result = failure ? ({ kind: 'failed', failure } as const) : { kind: this.#success ?? 'moved' };
      this.#effects.push({ type: 'ended', result });
    }
  }

  #coordinate(event: CoordinatorEvent, now: number): void {
    for (const effect of this.#coordinator.transition(event, now)) this.#onCoordinatorEffect(effect, now);
  }

  /** Turns the coordinator's decisions into commands to the TaskManagers, and effects for the Attempt. */
  #onCoordinatorEffect(effect: CoordinatorEffect, now: number): void {
    switch (effect.type) {
      case 'trigger': {
        const { type: _trigger, ...barrier } = effect;
        this.#effects.push(effect);
        return this.#broadcast({ type: 'triggerCheckpoint', barrier });
      }
      case 'abort':
        this.#effects.push(effect);
        return this.#broadcast({ type: 'checkpointAborted', checkpointId: effect.checkpointId });
      case 'subsumed':
      case 'postponed':
      case 'complete':
        this.#effects.push(effect);
        return;
      case 'committed':
        this.#options = { ...this.#options, knowsSplits: true };
        this.#broadcast({ type: 'checkpointCommitted', checkpointId: effect.checkpointId });
        // A move does not hide a failure that happened before it was done.
        if (effect.ends !== 'moved' || !this.#incident.rootCause)
          this.#success = effect.ends ?? this.#success;
        if (effect.ends) this.#cancelAll(now);
        return;
      case 'endTasks':
        return this.#cancelAll(now, effect.failure);
      case 'timedOut':
        this.#incident.addTimeout(effect.failure);
        return this.#cancelAll(now);
    }
  }

  #broadcast(command: Command): void {
    for (const taskManager of taskManagersOf([...this.#tasks.values()]))
      this.#effects.push({ type: 'send', taskManager, command });
  }

  #regionOf(task: TaskAttempt): number {
    const region = this.#options.regions.of(task);
    invariant(region !== undefined, `the plan has no task ${taskKey(task)}`);
    return region;
  }

  #tasksToCancel(): TrackedTask[] {
    return [...this.#tasks.values()].filter(({ region }) => this.#incident.covers(region));
  }

  #allAre(...states: readonly TaskState[]): boolean {
    if (this.#tasks.size < this.#options.regions.taskCount) return false;
    return [...this.#tasks.values()].every(({ state }) => states.includes(state));
  }

  #isOverdue(now: number): boolean {
    return this.wakeAt !== undefined && now >= this.wakeAt;
  }
}

function taskManagersOf(tasks: readonly TrackedTask[]): Set<TaskManagerId> {
  return new Set(tasks.map(({ taskManager }) => taskManager));
}
