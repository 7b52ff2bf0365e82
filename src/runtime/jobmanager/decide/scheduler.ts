// Follows the tasks of one attempt until none is left, and says why it ended. However many tasks a
// fault brings down, an attempt ends once, so it costs one restart.
import { taskKey, type TaskId } from '../../../graph/plan.js';
import type { Failure } from '../../../support/failure.js';
import type { Command, TaskReport, TaskState } from '../../control/messages.js';
import type {
  CheckpointCoordinator,
  CoordinatorEffect,
  CoordinatorEvent,
  Instruction,
} from './coordinator.js';
import type { WorkerId } from './placement.js';

/** A cancel could silence the task that is about to report why its neighbours lost their connections. */
const ROOT_CAUSE_WAIT_MS = 250;
/** A sound TaskManager answers in three seconds, even for a task that is stuck. */
const CANCEL_MS_MAX = 10_000;

export type Ending =
  { readonly kind: 'finished' | 'stopped' } | { readonly kind: 'failed'; readonly failure: Failure };

export type SchedulerEvent =
  | TaskReport
  | { readonly type: 'workerLost'; readonly worker: WorkerId; readonly failure: Failure }
  | Instruction
  /** `halt` ends the tasks at once, with no snapshot. */
  | { readonly type: 'completed' | 'halt' }
  | { readonly type: 'completionFailed'; readonly failure: Failure };

export type SchedulerEffect =
  | { readonly type: 'send'; readonly worker: WorkerId; readonly command: Command }
  /** Its answer is the event `workerLost`. */
  | { readonly type: 'disconnect'; readonly worker: WorkerId; readonly reason: string }
  | Extract<CoordinatorEffect, { type: 'trigger' | 'abort' | 'subsumed' | 'complete' }>
  | { readonly type: 'running' }
  /** No task is left, and no checkpoint is being completed. */
  | { readonly type: 'ended'; readonly ending: Ending };

export interface PlacedTask extends TaskId {
  readonly worker: WorkerId;
}

type Phase =
  | { readonly name: 'starting' | 'running' | 'drained' | 'ended' }
  | { readonly name: 'awaitingCause' | 'canceling'; readonly until: number | undefined };

export class Scheduler {
  readonly #attempt: number;
  readonly #coordinator: CheckpointCoordinator;
  /** A task leaves when it is cancelled or its TaskManager is lost. */
  readonly #tasks: Map<string, PlacedTask & { state: TaskState }>;
  #phase: Phase = { name: 'starting' };
  /** Once this is set, nothing that goes wrong changes the result. */
  #success: 'finished' | 'stopped' | undefined;
  #rootCause: Failure | undefined;
  #symptom: Failure | undefined;
  #effects: SchedulerEffect[] = [];

  constructor(attempt: number, tasks: readonly PlacedTask[], coordinator: CheckpointCoordinator) {
    this.#attempt = attempt;
    this.#coordinator = coordinator;
    this.#tasks = new Map(tasks.map((task) => [taskKey(task), { ...task, state: 'starting' }]));
  }

  /** Whether all tasks run, so that a checkpoint can be taken. */
  get isRunning(): boolean {
    return this.#phase.name === 'running' || this.#phase.name === 'drained';
  }

  /** When the next `tick` is wanted. */
  get wakeAt(): number | undefined {
    return 'until' in this.#phase ? this.#phase.until : this.#coordinator.wakeAt;
  }

  step(event: SchedulerEvent, now: number): SchedulerEffect[] {
    if (this.#phase.name === 'ended') return [];
    this.#effects = [];
    this.#react(event, now);
    this.#advance(now);
    return this.#effects;
  }

  #react(event: SchedulerEvent, now: number): void {
    switch (event.type) {
      case 'tick':
      case 'hurry':
      case 'timing':
      case 'request':
        return this.#coordinate(event, now);
      case 'completed':
        return this.#coordinate({ type: event.type }, now);
      case 'halt':
        if (!this.#rootCause) this.#success ??= 'stopped';
        return this.#cancel(now);
      case 'completionFailed':
        this.#coordinate({ type: event.type }, now);
        return this.#fail(event.failure, now);
      case 'workerLost':
        return this.#loseWorker(event.worker, event.failure, now);
      default:
        return this.#hear(event, now);
    }
  }

  #hear(report: TaskReport, now: number): void {
    const key = taskKey(report.task);
    const task = this.#tasks.get(key);
    if (!task || report.task.attempt !== this.#attempt) return;

    switch (report.type) {
      case 'checkpointTaken':
        return this.#coordinate({ ...report, type: 'taken' }, now);
      case 'checkpointDeclined':
        return this.#coordinate({ ...report, type: 'declined' }, now);
      case 'taskFailed':
        task.state = 'failed';
        return report.secondary ? this.#suspect(report.failure, now) : this.#fail(report.failure, now);
      case 'taskState':
        task.state = report.state;
        if (report.state !== 'canceled') return;
        this.#tasks.delete(key);
        return this.#suspect({ kind: 'runtime', message: 'A TaskManager stopped its tasks unasked.' }, now);
    }
  }

  #loseWorker(worker: WorkerId, failure: Failure, now: number): void {
    const lost = [...this.#tasks].filter(([, task]) => task.worker === worker);
    for (const [key] of lost) this.#tasks.delete(key);
    if (lost.length > 0) this.#fail(failure, now);
  }

  #suspect(symptom: Failure, now: number): void {
    if ('until' in this.#phase) return;
    this.#symptom = { ...symptom, lostWorker: true };
    this.#phase = { name: 'awaitingCause', until: now + ROOT_CAUSE_WAIT_MS };
    this.#coordinate({ type: 'stop' }, now);
  }

  #fail(failure: Failure, now: number): void {
    this.#rootCause ??= failure;
    this.#cancel(now);
  }

  #cancel(now: number): void {
    if (this.#phase.name === 'canceling') return;
    this.#phase = { name: 'canceling', until: now + CANCEL_MS_MAX };
    this.#coordinate({ type: 'stop' }, now);
    for (const worker of this.#workers()) {
      const tasks = [...this.#tasks.values()]
        .filter((task) => task.worker === worker)
        .map(({ chain, subtask }) => ({ chain, subtask, attempt: this.#attempt }));
      this.#effects.push({ type: 'send', worker, command: { type: 'cancel', tasks } });
    }
  }

  /** One event can carry an attempt through several phases. */
  #advance(now: number): void {
    if (this.#phase.name === 'starting' && this.#allAre('running', 'drained')) {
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
    if (this.#isOverdue(now)) {
      this.#phase = { name: 'canceling', until: undefined };
      const reason = `it did not cancel its tasks within ${CANCEL_MS_MAX / 1_000} s`;
      for (const worker of this.#workers()) this.#effects.push({ type: 'disconnect', worker, reason });
    }
    if (this.#tasks.size > 0 || this.#coordinator.isCompleting) return;

    const failure = this.#success ? undefined : (this.#rootCause ?? this.#symptom);
    this.#phase = { name: 'ended' };
    this.#effects.push({
      type: 'ended',
      ending: failure ? { kind: 'failed', failure } : { kind: this.#success ?? 'stopped' },
    });
  }

  #coordinate(event: CoordinatorEvent, now: number): void {
    for (const effect of this.#coordinator.step(event, now)) this.#carryOut(effect, now);
  }

  #carryOut(effect: CoordinatorEffect, now: number): void {
    switch (effect.type) {
      case 'trigger':
        this.#effects.push(effect);
        return this.#broadcast({
          type: 'triggerCheckpoint',
          barrier: { checkpointId: effect.checkpointId, afterwards: effect.afterwards },
        });
      case 'abort':
        this.#effects.push(effect);
        return this.#broadcast({ type: 'checkpointAborted', checkpointId: effect.checkpointId });
      case 'subsumed':
      case 'complete':
        this.#effects.push(effect);
        return;
      case 'committed':
        this.#broadcast({ type: 'checkpointCommitted', checkpointId: effect.checkpointId });
        this.#success = effect.ends ?? this.#success;
        if (effect.ends) this.#cancel(now);
        return;
      case 'failJob':
        return this.#fail(effect.failure, now);
    }
  }

  #broadcast(command: Command): void {
    for (const worker of this.#workers()) this.#effects.push({ type: 'send', worker, command });
  }

  #workers(): Set<WorkerId> {
    return new Set([...this.#tasks.values()].map(({ worker }) => worker));
  }

  #allAre(...states: readonly TaskState[]): boolean {
    return [...this.#tasks.values()].every(({ state }) => states.includes(state));
  }

  #isOverdue(now: number): boolean {
    return this.wakeAt !== undefined && now >= this.wakeAt;
  }
}
