// A slot is a thread that runs at most one subtask of each chain. It loads the job by itself, and shares no
// objects with other slots. Its tasks take turns on the thread, so none of them needs a lock.

import { attemptKey, type Command, type TaskAttempt } from '../../control/messages.js';
import { toJobFailure } from '../../loader/job-failure.js';
import { ThreadTurn } from '../task/mailbox.js';
import { chainsBefore } from '../measure/load-meter.js';
import type { TaskReading } from '../measure/reading.js';
import { UnclaimedTime } from '../measure/unclaimed-time.js';
import { Task, type SharedThread } from '../task/task.js';
import type { SlotServices, TaskSetup } from '../task-setup.js';
import type { StepStall } from '../task/task-stalls.js';

/** Starts and cancels a slot's tasks, and passes the JobManager's commands on to them. */
export class Slot {
  readonly #services: SlotServices;
  readonly #thread: SharedThread;
  readonly #running = new Map<string, { task: Task; ended: Promise<unknown> }>();

  constructor(services: SlotServices) {
    this.#services = services;
    this.#thread = { turn: new ThreadTurn(services.clock), unclaimedTime: new UnclaimedTime(services.clock) };
  }

  get readings(): TaskReading[] {
    return this.#tasks.map((task) => task.reading);
  }

  get stalls(): StepStall[] {
    const now = this.#services.clock.steadyNow();
    return this.#tasks.flatMap((task) => task.stallAt(now) ?? []);
  }

  get #tasks(): Task[] {
    return Array.from(this.#running.values(), ({ task }) => task);
  }

  handle(command: Command): void {
    switch (command.type) {
      case 'deploy': {
        const { jobId, attempt, slots } = command;
        for (const deployment of command.tasks) {
          const id = { chain: deployment.chain, subtask: deployment.subtask, attempt };
          this.#start({ ...this.#services, id, jobId, slots, deployment });
        }
        return this.#linkMeters();
      }
      case 'cancel':
        return command.tasks.forEach((task) => void this.#cancel(task));
      case 'triggerCheckpoint':
        return this.#tasks.forEach((task) => task.triggerCheckpoint(command.barrier));
      case 'checkpointCommitted':
        return this.#tasks.forEach((task) => task.checkpointCommitted(command.checkpointId));
      case 'alignWatermarks':
        return this.#tasks.forEach((task) => task.alignWatermarks(command.groups));
      case 'liveQuery':
        return void this.#running
          .get(attemptKey(command.task))
          ?.task.liveQuery(command.queryId, command.query);
      case 'adopt':
        return this.#tasks.forEach((task) => task.checkpoints.abortThrough(command.abortedThrough));
      case 'checkpointAborted':
        return this.#tasks.forEach((task) => task.checkpoints.abort(command.checkpointId));
    }
  }

  #start(setup: TaskSetup): void {
    const key = attemptKey(setup.id);
    if (this.#running.has(key)) return;
    try {
      const task = new Task(setup, this.#thread);
      this.#running.set(key, { task, ended: task.run().then(() => this.#running.delete(key)) });
    } catch (error) {
      setup.report({ type: 'taskFailed', task: setup.id, failure: toJobFailure(error), secondary: false });
    }
  }

  #linkMeters(): void {
    const tasks = this.#tasks;
    for (const { id, meter } of tasks) {
      const before = chainsBefore(this.#services.plan, id.chain);
      meter.upstream = tasks.filter((other) => before.has(other.id.chain)).map((other) => other.meter);
    }
  }

  async #cancel(id: TaskAttempt): Promise<void> {
    const running = this.#running.get(attemptKey(id));
    running?.task.cancel();
    await running?.ended;
    this.#services.report({ type: 'taskState', task: id, state: 'canceled' });
  }
}
