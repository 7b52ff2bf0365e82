// Records an attempt's events and effects in the histories that the view shows. No decision depends on this.
import type { RunContext } from '../context.js';
import type { TaskManagerId } from '../decide/placement.js';
import type { SchedulerEffect, SchedulerEvent } from '../decide/scheduler-events.js';

export class HistoryRecorder {
  readonly #context: RunContext;
  /**
   * The names of the TaskManagers that were given tasks. The registry forgets a TaskManager as soon as it is
   * lost.
   */
  readonly #names = new Map<TaskManagerId, string>();

  constructor(context: RunContext) {
    this.#context = context;
  }

  recordEvent(event: SchedulerEvent): void {
    const { progress, taskManagers, clock } = this.#context;
    if (event.type === 'deployed' || event.type === 'adopted') {
      for (const { id, hello } of taskManagers.all) this.#names.set(id, hello.name);
      for (const task of event.tasks) progress.tasks.forget(task);
    } else if (event.type === 'checkpointTaken') {
      progress.checkpoints.acknowledge(
        event.checkpointId,
        event.task,
        event.steps,
        clock.now(),
        event.processedBytes,
      );
    } else if (event.type === 'taskFailed') {
      const { chain, subtask, attempt } = event.task;
      const holder = taskManagers.all.find(({ tasks }) =>
        tasks.some((task) => task.chain === chain && task.subtask === subtask && task.attempt === attempt),
      );
      progress.failures.recordReport(event.failure, { chain, subtask, taskManager: holder?.hello.name });
    } else if (event.type === 'taskManagerLost') {
      if (event.failure)
        progress.failures.recordReport(event.failure, { taskManager: this.#names.get(event.taskManager) });
      this.#names.delete(event.taskManager);
    }
  }

  recordEffect(effect: SchedulerEffect): void {
    const { progress, launch, job, clock } = this.#context;
    const { checkpoints, failures } = progress;
    if (effect.type === 'trigger') {
      const { unaligned } = launch.settings.checkpoints;
      checkpoints.begin({ barrier: effect, chains: job.plan.chains, unaligned }, clock.now());
    } else if (effect.type === 'abort') {
      checkpoints.fail(effect.checkpointId, effect.reason, clock.now());
    } else if (effect.type === 'subsumed') {
      checkpoints.subsume(effect.checkpointId, clock.now());
    } else if (effect.type === 'running') {
      failures.forgetReports();
    }
  }
}
