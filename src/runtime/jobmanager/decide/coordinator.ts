// Decides when a checkpoint begins, and whether it completes or fails. One is under way at a time.
import type { Settings } from '../../../config/settings.js';
import { taskKey, type TaskId } from '../../../graph/plan.js';
import { nextCheckpointId } from '../../../storage/layout.js';
import type { StepParts } from '../../../storage/snapshot/model.js';
import { invariant } from '../../../support/errors.js';
import type { Failure } from '../../../support/failure.js';

/** A job whose input has ended does not wait out a long interval to try its last checkpoint again. */
const FINAL_RETRY_MS_MAX = 1_000;

export interface TaskSnapshot {
  readonly task: TaskId;
  readonly steps: readonly StepParts[];
}

/** Every task has saved its part. */
export interface TakenCheckpoint {
  readonly id: number;
  readonly startedAt: number;
  readonly tasks: readonly TaskSnapshot[];
}

export type CoordinatorEvent =
  | { readonly type: 'tick' | 'allRunning' | 'allDrained' | 'stop' }
  | ({ readonly type: 'taken'; readonly checkpointId: number } & TaskSnapshot)
  | { readonly type: 'declined'; readonly checkpointId: number; readonly failure: Failure }
  /** The two answers to the effect `complete`. */
  | { readonly type: 'completed' | 'completionFailed' };

export type CoordinatorEffect =
  | { readonly type: 'trigger'; readonly checkpointId: number }
  | { readonly type: 'abort'; readonly checkpointId: number; readonly reason: string }
  /** Write `_metadata`, append to the log, commit the sinks, and record that. It cannot be called off. */
  | { readonly type: 'complete'; readonly checkpoint: TakenCheckpoint }
  /** Only now may tasks forget their pending output. A final checkpoint holds all that the job will do. */
  | { readonly type: 'committed'; readonly checkpointId: number; readonly final: boolean }
  | { readonly type: 'failJob'; readonly failure: Failure };

interface Pending {
  readonly id: number;
  readonly startedAt: number;
  readonly final: boolean;
  readonly tasks: Map<string, TaskSnapshot>;
}

export class CheckpointCoordinator {
  readonly #settings: Settings['checkpoints'];
  readonly #taskCount: number;
  #lastId: number;
  #collecting: Pending | undefined;
  #completing: Pending | undefined;
  /** Undefined until all tasks run. */
  #dueAt: number | undefined;
  #drained = false;
  #stopped = false;
  #failuresInARow = 0;

  constructor(settings: Settings['checkpoints'], taskCount: number, lastId: number) {
    this.#settings = settings;
    this.#taskCount = taskCount;
    this.#lastId = lastId;
  }

  /** The highest id that has been given out. */
  get lastId(): number {
    return this.#lastId;
  }

  get isCompleting(): boolean {
    return this.#completing !== undefined;
  }

  /** When the next `tick` is wanted. */
  get wakeAt(): number | undefined {
    if (this.#stopped || this.#completing) return undefined;
    return this.#collecting ? this.#collecting.startedAt + this.#settings.timeout : this.#dueAt;
  }

  step(event: CoordinatorEvent, now: number): CoordinatorEffect[] {
    return [...this.#react(event, now), ...this.#actOnTime(now)];
  }

  #react(event: CoordinatorEvent, now: number): CoordinatorEffect[] {
    switch (event.type) {
      case 'tick':
        return [];
      case 'allRunning':
        this.#dueAt = now + this.#settings.interval;
        return [];
      case 'allDrained':
        this.#drained = true;
        this.#dueAt = now;
        return [];
      case 'stop':
        this.#stopped = true;
        this.#collecting = undefined;
        return [];
      case 'taken':
        return this.#collect(event.checkpointId, { task: event.task, steps: event.steps });
      case 'declined':
        return this.#collecting?.id === event.checkpointId
          ? this.#abort(this.#collecting, event.failure.message, now)
          : [];
      case 'completed':
        return this.#finishCompletion(now);
      case 'completionFailed':
        this.#stopped = true;
        this.#completing = undefined;
        return [];
    }
  }

  #actOnTime(now: number): CoordinatorEffect[] {
    if (this.wakeAt === undefined || now < this.wakeAt) return [];
    if (!this.#collecting) return this.#trigger(now);

    const missing = this.#taskCount - this.#collecting.tasks.size;
    const reason =
      `${missing} of ${this.#taskCount} tasks had not saved their state within checkpoints.timeout ` +
      `(${this.#settings.timeout} ms).`;
    return this.#abort(this.#collecting, reason, now);
  }

  #trigger(now: number): CoordinatorEffect[] {
    this.#lastId = nextCheckpointId(this.#lastId);
    this.#collecting = { id: this.#lastId, startedAt: now, final: this.#drained, tasks: new Map() };
    return [{ type: 'trigger', checkpointId: this.#lastId }];
  }

  #collect(checkpointId: number, snapshot: TaskSnapshot): CoordinatorEffect[] {
    const pending = this.#collecting;
    if (pending?.id !== checkpointId) return [];
    pending.tasks.set(taskKey(snapshot.task), snapshot);
    if (pending.tasks.size < this.#taskCount) return [];

    this.#collecting = undefined;
    this.#completing = pending;
    const checkpoint = { id: pending.id, startedAt: pending.startedAt, tasks: [...pending.tasks.values()] };
    return [{ type: 'complete', checkpoint }];
  }

  #finishCompletion(now: number): CoordinatorEffect[] {
    const completed = this.#completing;
    invariant(completed, 'a checkpoint completed that was not being completed');
    this.#completing = undefined;
    this.#failuresInARow = 0;
    this.#stopped ||= completed.final;
    this.#dueAt = this.#drained ? now : this.#periodicAfter(completed, now);
    return [{ type: 'committed', checkpointId: completed.id, final: completed.final }];
  }

  #abort(pending: Pending, reason: string, now: number): CoordinatorEffect[] {
    this.#collecting = undefined;
    this.#dueAt = Math.min(
      this.#periodicAfter(pending, now),
      this.#drained ? now + FINAL_RETRY_MS_MAX : Infinity,
    );
    const abort = { type: 'abort', checkpointId: pending.id, reason } as const;
    const { tolerableFailures } = this.#settings;
    if (++this.#failuresInARow <= tolerableFailures) return [abort];

    this.#stopped = true;
    const message =
      `More checkpoints failed in a row than checkpoints.tolerableFailures (${tolerableFailures}) ` +
      `allows. The last one: ${reason}`;
    return [abort, { type: 'failJob', failure: { kind: 'runtime', message } }];
  }

  #periodicAfter({ startedAt }: Pending, endedAt: number): number {
    return Math.max(startedAt + this.#settings.interval, endedAt + this.#settings.minPause);
  }
}
