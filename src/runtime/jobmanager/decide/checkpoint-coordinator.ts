// The CheckpointCoordinator decides when a checkpoint is triggered, and whether it completes or is aborted.
// Several may be pending, but they complete one at a time and in order. A savepoint or a stop is a checkpoint
// that carries requests.
//
// A checkpoint goes through these effects and events:
// 1. The effect `trigger` makes the Scheduler send `triggerCheckpoint` to the TaskManagers.
// 2. Each task's report arrives as the event `acknowledged`. A decline or a timeout leads to `abort`.
// 3. After the last acknowledgement, the effect `complete` makes the Attempt call `completeCheckpoint`.
// 4. The event `completed` leads to the effect `committed`, and the Scheduler sends `checkpointCommitted`.
import { taskKey } from '../../../graph/plan.js';
import { nextCheckpointId } from '../../../storage/layout.js';
import { invariant } from '../../../support/errors.js';
import type { Failure } from '../../../support/failure.js';
import type { Barrier } from '../../control/messages.js';
import type {
  TimeoutCauses,
  CoordinatorEffect,
  CoordinatorEvent,
  EndReason,
  TaskSnapshot,
  Timing,
} from './checkpoint-events.js';
import type { Request } from './requests.js';

/**
 * A job whose input has ended retries its last checkpoint after this delay at most, whatever the interval.
 */
const FINAL_RETRY_MS_MAX = 1_000;
/** An outage that is over still explains a timeout if it took at least this share of the timeout. */
const OUTAGE_SHARE_MIN = 0.1;
/** A job is idle once no record has moved for this long, and a checkpoint holds all that did. */
const IDLE_AFTER_MS = 60_000;
const IDLE_INTERVAL_MS_DEFAULT = 5 * 60_000;

interface PendingCheckpoint {
  readonly id: number;
  readonly startedAt: number;
  readonly outageMsAtStart: number;
  readonly afterwards: Barrier['afterwards'];
  readonly ends?: EndReason;
  readonly tasks: Map<string, TaskSnapshot>;
  readonly requests: Request[];
}

interface AbortCause extends Pick<Failure, 'message' | 'outage'> {
  readonly isTimeout?: boolean;
}

export class CheckpointCoordinator {
  readonly #taskCount: number;
  readonly #causes: TimeoutCauses;
  #timing: Timing;
  #lastId: number;
  /** The checkpoints that are not being completed yet, oldest first. */
  #pending: PendingCheckpoint[] = [];
  #completing: PendingCheckpoint | undefined;
  #requests: Request[] = [];
  /** When the last checkpoint was triggered. The interval first counts from when all tasks are running. */
  #lastStartAt: number | undefined;
  #lastEndAt = -Infinity;
  #lastMovedAt = -Infinity;
  /** When the newest completed checkpoint began. */
  #savedUpTo = -Infinity;
  /** The next checkpoint is triggered by this time, even if the interval has not passed. */
  #noLaterThan = Infinity;
  #drained = false;
  #moving = false;
  #suspended = false;
  #stopped = false;
  #failuresInARow = 0;

  constructor(timing: Timing, taskCount: number, lastId: number, causes: TimeoutCauses = {}) {
    this.#causes = causes;
    this.#timing = timing;
    this.#taskCount = taskCount;
    this.#lastId = lastId;
  }

  /** The highest checkpoint id that has been assigned. */
  get lastId(): number {
    return this.#lastId;
  }

  get isCompleting(): boolean {
    return this.#completing !== undefined;
  }

  /** Whether tasks have been told to stop at a checkpoint, or are about to be. */
  get isStopping(): boolean {
    const isStop = ({ afterwards }: PendingCheckpoint): boolean => afterwards !== 'continue';
    return this.#wantsStop() || this.#inProgress().some(isStop);
  }

  /** The time at which the next `tick` event is due. */
  get wakeAt(): number | undefined {
    const deadlines = this.#unacknowledged().map(({ startedAt }) => startedAt + this.#timing.timeout);
    const first = Math.min(this.#nextStartAt(), ...deadlines);
    return first === Infinity ? undefined : first;
  }

  /** Applies the event, and then aborts, completes and triggers whichever checkpoints are due. */
  transition(event: CoordinatorEvent, now: number): CoordinatorEffect[] {
    return [
      ...this.#apply(event, now),
      ...this.#expire(now),
      ...this.#beginCompletion(),
      ...this.#trigger(now),
    ];
  }

  #apply(event: CoordinatorEvent, now: number): CoordinatorEffect[] {
    switch (event.type) {
      case 'tick':
        break;
      case 'timing':
        if (event.timing.interval !== this.#timing.interval) this.#lastMovedAt = now;
        this.#timing = event.timing;
        break;
      case 'recordsMoved':
        this.#lastMovedAt = now;
        break;
      case 'request':
        this.#requests.push(event.request);
        break;
      case 'allRunning':
        this.#lastStartAt ??= now;
        this.#lastMovedAt = now;
        this.#suspended = false;
        break;
      case 'suspend':
        return this.#suspend(event.reason);
      case 'move':
        this.#moving = true;
        break;
      case 'triggerNow':
        this.#noLaterThan = now;
        break;
      case 'allDrained':
        this.#drained = true;
        this.#noLaterThan = now;
        break;
      case 'acknowledged':
        this.#find(event.checkpointId)?.tasks.set(taskKey(event.task), {
          task: event.task,
          steps: event.steps,
        });
        break;
      case 'declined':
        return this.#abort(event.checkpointId, event.failure, now);
      case 'overdue':
        return this.#dropOverdue(now);
      case 'completed':
        return this.#finishCompletion(now);
      case 'completionFailed':
        this.#completing = undefined;
        this.#stop();
        break;
      case 'stop':
        this.#stop();
    }
    return [];
  }

  #nextStartAt(): number {
    const { maxConcurrent } = this.#timing;
    const inProgress = this.#inProgress();
    if (
      this.#stopped ||
      this.#suspended ||
      this.#lastStartAt === undefined ||
      inProgress.some(({ ends }) => ends)
    )
      return Infinity;
    // Processing pauses at a stop's barrier, so a stop must not queue behind other checkpoints.
    const room = this.#wantsStop() ? 1 : maxConcurrent;
    if (inProgress.length >= room) return Infinity;
    if (this.#requests.length > 0 || this.#moving) return this.#lastStartAt;
    return Math.min(this.#noLaterThan, this.#periodicStartAt(this.#lastStartAt));
  }

  #periodicStartAt(lastStartAt: number): number {
    const { interval, minPause, idleInterval = IDLE_INTERVAL_MS_DEFAULT } = this.#timing;
    const dueAt = Math.max(lastStartAt + interval, this.#lastEndAt + minPause);
    const isAllSaved = this.#savedUpTo === lastStartAt && lastStartAt > this.#lastMovedAt;
    const isIdle = isAllSaved && dueAt >= this.#lastMovedAt + IDLE_AFTER_MS;
    return isIdle ? Math.max(dueAt, lastStartAt + idleInterval) : dueAt;
  }

  /** Begins a checkpoint if one is due, and attaches the waiting savepoint and stop requests to it. */
  #trigger(now: number): CoordinatorEffect[] {
    if (now < this.#nextStartAt()) return [];
    const stop = this.#requests.find((request) => request.stop);
    const requests = this.#requests.filter((request) => !request.stop || request === stop);
    this.#requests = this.#requests.filter((request) => !requests.includes(request));

    const ends = this.#nextEnd(stop);
    const halts = ends === 'stopped' || ends === 'moved';
    const afterwards = stop?.stop === 'drain' ? 'drain' : halts ? 'stop' : 'continue';
    this.#lastId = nextCheckpointId(this.#lastId);
    this.#lastStartAt = now;
    this.#noLaterThan = Infinity;
    const outageMsAtStart = this.#causes.outageMs?.() ?? 0;
    this.#pending.push({
      id: this.#lastId,
      startedAt: now,
      outageMsAtStart,
      afterwards,
      ends,
      tasks: new Map(),
      requests,
    });
    const savepoint = requests.length > 0 ? { savepoint: true } : {};
    return [{ type: 'trigger', checkpointId: this.#lastId, afterwards, ...savepoint }];
  }

  #nextEnd(stop: Request | undefined): EndReason | undefined {
    if (stop) return 'stopped';
    if (this.#drained) return 'finished';
    return this.#moving ? 'moved' : undefined;
  }

  /**
   * Aborts the pending checkpoints. They do not count as failed, since the fault that caused this is counted.
   */
  #suspend(reason: string): CoordinatorEffect[] {
    const effects = this.#pending.map(({ id, requests }): CoordinatorEffect => ({
      type: 'abort',
      checkpointId: id,
      reason,
      requests,
    }));
    if (this.#requests.length > 0) effects.push({ type: 'postponed', requests: this.#requests });
    this.#pending = [];
    this.#requests = [];
    this.#suspended = true;
    this.#drained = false;
    return effects;
  }

  #expire(now: number): CoordinatorEffect[] {
    const { timeout } = this.#timing;
    return this.#unacknowledged()
      .filter(({ startedAt }) => now >= startedAt + timeout)
      .flatMap(({ id, tasks, outageMsAtStart }) => {
        const missing = `${this.#taskCount - tasks.size} of ${this.#taskCount} tasks`;
        const reason = `${missing} had not saved their state within checkpoints.timeout (${timeout} ms).`;
        const outage = this.#causes.outage?.();
        const outageMs = (this.#causes.outageMs?.() ?? 0) - outageMsAtStart;
        const message = `${reason} ${outage ?? this.#causes.stall?.() ?? ''}`.trim();
        const isOutage = outage !== undefined || outageMs >= timeout * OUTAGE_SHARE_MIN;
        return this.#abort(id, { message, outage: isOutage, isTimeout: true }, now);
      });
  }

  #dropOverdue(now: number): CoordinatorEffect[] {
    const overdue = this.#completing;
    invariant(overdue, 'a checkpoint is overdue that was not being completed');
    this.#completing = undefined;
    if (this.#stopped) return [];
    this.#pending.unshift(overdue);
    const message = `Storage was not available within checkpoints.timeout (${this.#timing.timeout} ms).`;
    return this.#abort(overdue.id, { message, outage: true }, now);
  }

  /** Hands over the oldest fully acknowledged checkpoint for completion. It subsumes any older ones. */
  #beginCompletion(): CoordinatorEffect[] {
    const acknowledged = this.#pending.find(({ tasks }) => tasks.size === this.#taskCount);
    if (!acknowledged || this.#completing) return [];
    const covered = this.#pending.splice(0, this.#pending.indexOf(acknowledged) + 1);
    const { id, startedAt, tasks } = acknowledged;
    const requests = covered.flatMap((pending) => pending.requests);
    this.#completing = { ...acknowledged, requests };
    return [
      ...covered.slice(0, -1).map((older) => ({ type: 'subsumed', checkpointId: older.id }) as const),
      { type: 'complete', checkpoint: { id, startedAt, tasks: [...tasks.values()], requests } },
    ];
  }

  #finishCompletion(now: number): CoordinatorEffect[] {
    invariant(this.#completing, 'a checkpoint completed that was not being completed');
    const { id, ends, startedAt } = this.#completing;
    this.#savedUpTo = startedAt;
    this.#completing = undefined;
    this.#failuresInARow = 0;
    this.#lastEndAt = now;
    if (ends) this.#stop();
    return [{ type: 'committed', checkpointId: id, ends }];
  }

  #abort(checkpointId: number, cause: AbortCause, now: number): CoordinatorEffect[] {
    const { message: reason, outage = false } = cause;
    const pending = this.#find(checkpointId);
    if (!pending) return [];
    this.#pending = this.#pending.filter((other) => other !== pending);
    this.#lastEndAt = now;
    if (this.#drained) this.#noLaterThan = Math.min(this.#noLaterThan, now + FINAL_RETRY_MS_MAX);

    const abort = { type: 'abort', checkpointId, reason, requests: pending.requests } as const;
    if (this.#moving && pending.afterwards !== 'drain') {
      this.#stop();
      return [abort, { type: 'endTasks' }];
    }
    const message = this.#countFailure(pending, reason, outage);
    if (message === undefined) return [abort];
    this.#stop();
    const failure: Failure = { kind: 'runtime', message, ...(outage && { outage }) };
    // A failed drain may have fired timers, so its failure must be reported even if a silent TaskManager
    // explains the timeout.
    const isTimeout = cause.isTimeout && pending.afterwards !== 'drain';
    return [abort, { type: isTimeout ? 'timedOut' : 'endTasks', failure }];
  }

  /**
   * Counts an aborted checkpoint. Returns why the job must fail because of it, or undefined if the job
   * continues.
   */
  #countFailure(
    { afterwards, requests }: PendingCheckpoint,
    reason: string,
    isOutage: boolean,
  ): string | undefined {
    if (afterwards === 'drain') return `The drain failed, and its timers may have fired early. ${reason}`;
    if (isOutage) return undefined;
    // A failed savepoint is reported to its requester. Only the job's own checkpoints count as failures.
    if (requests.some(({ triggerId }) => triggerId !== undefined)) return undefined;
    const { tolerableFailures } = this.#timing;
    if (++this.#failuresInARow <= tolerableFailures) return undefined;
    return (
      `More checkpoints failed in a row than checkpoints.tolerableFailures (${tolerableFailures}) ` +
      `allows. The last one: ${reason}`
    );
  }

  #stop(): void {
    this.#stopped = true;
    this.#pending = [];
  }

  #wantsStop(): boolean {
    return this.#moving || this.#requests.some(({ stop }) => stop);
  }

  #inProgress(): PendingCheckpoint[] {
    return this.#completing ? [this.#completing, ...this.#pending] : this.#pending;
  }

  #find(checkpointId: number): PendingCheckpoint | undefined {
    return this.#pending.find(({ id }) => id === checkpointId);
  }

  #unacknowledged(): PendingCheckpoint[] {
    return this.#pending.filter(({ tasks }) => tasks.size < this.#taskCount);
  }
}
