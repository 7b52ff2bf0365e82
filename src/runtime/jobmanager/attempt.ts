// The shell around one attempt's scheduler: it feeds it events and the time, and performs its effects.
import { taskKey } from '../../graph/plan.js';
import type { TaskMetrics } from '../control/messages.js';
import { completeCheckpoint } from './completion.js';
import { CheckpointCoordinator, type TakenCheckpoint } from './decide/coordinator.js';
import { Scheduler, type Ending, type SchedulerEffect, type SchedulerEvent } from './decide/scheduler.js';
import { tryDeploy } from './deploy.js';
import { enter } from './progress.js';
import type { Restored } from './restore.js';
import { JobFailedError, type Term } from './term.js';
import type { WorkerEvent } from './workers.js';

export class Attempt {
  readonly #term: Term;
  readonly #restored: Restored;
  readonly #coordinator: CheckpointCoordinator;
  /** Undefined until there are slots to deploy to. */
  #scheduler: Scheduler | undefined;
  /** An effect may cause an event at once, which must wait for the effects before it. */
  readonly #inbox: (() => void)[] = [];
  #cancelTick: (() => void) | undefined;
  /** Set while it runs. */
  #outcome: { resolve(ending: Ending): void; reject(error: unknown): void } | undefined;

  constructor(term: Term, restored: Restored) {
    this.#term = term;
    this.#restored = restored;
    const { settings, log } = term;
    this.#coordinator = new CheckpointCoordinator(
      settings.checkpoints,
      restored.tasks.length,
      log.state.decidedThrough,
    );
  }

  get lastCheckpointId(): number {
    return this.#coordinator.lastId;
  }

  /** Waits for slots, deploys, and resolves when the last task has gone. It rejects if the term ends. */
  async run(): Promise<Ending> {
    const { signal, workers, progress } = this.#term;
    signal.throwIfAborted();
    const abandon = (): void => this.#abandon(signal.reason);
    signal.addEventListener('abort', abandon);
    const stopListening = workers.listen((event) => this.#hear(event));
    try {
      return await new Promise<Ending>((resolve, reject) => {
        this.#outcome = { resolve, reject };
        this.#enqueue(() => this.#deploy());
      });
    } finally {
      this.#outcome = undefined;
      this.#cancelTick?.();
      stopListening();
      signal.removeEventListener('abort', abandon);
      progress.checkpoints.failed += progress.checkpoints.inProgress;
      progress.checkpoints.inProgress = 0;
    }
  }

  #hear(event: WorkerEvent): void {
    if (event.type === 'heartbeat') return this.#noteMetrics(event.metrics);
    this.#enqueue(() => {
      if (!this.#scheduler) this.#deploy();
      else if (event.type !== 'hello') this.#step(event);
    });
  }

  #noteMetrics(tasks: readonly TaskMetrics[]): void {
    for (const metrics of tasks) {
      if (metrics.attempt === this.#restored.attempt)
        this.#term.progress.tasks.set(taskKey(metrics), metrics);
    }
  }

  #enqueue(work: () => void): void {
    if (this.#inbox.push(work) > 1) return;
    try {
      for (const next of this.#inbox) if (this.#outcome) next();
    } catch (error) {
      this.#abandon(error);
    }
    this.#inbox.length = 0;
  }

  #abandon(error: unknown): void {
    this.#outcome?.reject(error);
    this.#outcome = undefined;
  }

  #deploy(): void {
    const tasks = tryDeploy(this.#term, this.#restored);
    if (!tasks) return;
    this.#term.progress.tasks.clear();
    this.#scheduler = new Scheduler(this.#restored.attempt, tasks, this.#coordinator);
  }

  #step(event: SchedulerEvent): void {
    const { clock } = this.#term;
    for (const effect of this.#scheduler?.step(event, clock.now()) ?? []) this.#perform(effect);

    this.#cancelTick?.();
    const wakeAt = this.#scheduler?.wakeAt;
    if (wakeAt === undefined) return;
    this.#cancelTick = clock.after(wakeAt - clock.now(), () =>
      this.#enqueue(() => this.#step({ type: 'tick' })),
    );
  }

  #perform(effect: SchedulerEffect): void {
    const { workers, progress, logger, clock } = this.#term;
    switch (effect.type) {
      case 'send':
        return workers.send(effect.worker, effect.command);
      case 'disconnect':
        return workers.disconnect(effect.worker, effect.reason);
      case 'running':
        enter(progress, 'running', clock.now());
        return logger.debug({ attempt: this.#restored.attempt }, 'All tasks are running');
      case 'trigger':
        progress.checkpoints.triggered++;
        progress.checkpoints.inProgress++;
        return;
      case 'abort':
        progress.checkpoints.failed++;
        progress.checkpoints.inProgress--;
        return logger.warn(`Checkpoint ${effect.checkpointId} failed: ${effect.reason}`);
      case 'complete':
        return void this.#complete(effect.checkpoint);
      case 'ended':
        return this.#outcome?.resolve(effect.ending);
    }
  }

  async #complete(checkpoint: TakenCheckpoint): Promise<void> {
    const { progress, logger, clock } = this.#term;
    try {
      await completeCheckpoint(this.#term, checkpoint);
    } catch (error) {
      if (!(error instanceof JobFailedError)) return this.#abandon(error);
      return this.#enqueue(() => this.#step({ type: 'completionFailed', failure: error.failure }));
    }
    this.#enqueue(() => {
      const durationMs = clock.now() - checkpoint.startedAt;
      progress.checkpoints.completed++;
      progress.checkpoints.inProgress--;
      progress.checkpoints.lastDurationMs = durationMs;
      logger.debug({ checkpointId: checkpoint.id, durationMs }, 'A checkpoint is complete');
      this.#step({ type: 'completed' });
    });
  }
}
