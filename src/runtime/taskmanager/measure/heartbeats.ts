import { availableParallelism, totalmem } from 'node:os';
import type { TaskId } from '../../../graph/plan.js';
import { memoryLimitBytes } from '../../../support/memory-limit.js';
import type { Heartbeat, TaskMetrics } from '../../control/messages.js';

/**
 * A task's activity is many times the size of its counts, so a heartbeat carries that of at most this many
 * tasks, in turn.
 */
export const ACTIVITIES_PER_BEAT = 48;

/** Creates a TaskManager's heartbeats. */
export class Heartbeats {
  readonly #cores = availableParallelism();
  readonly #limit = memoryLimitBytes() ?? totalmem();
  #turn = 0;

  /** A task that has just `drained` need not wait for its turn, since the job may be about to end. */
  next(tasks: readonly TaskMetrics[], slotHeapBytes: number, drained?: TaskId): Heartbeat {
    const turn = this.#turn++ % Math.max(1, Math.ceil(tasks.length / ACTIVITIES_PER_BEAT));
    const metrics = tasks.map((task, index) => {
      const { chain, subtask, attempt, recordsIn, recordsOut, lateRecords, ...rest } = task;
      const { watermark, timeProblem, aligned, outage, ...activity } = rest;
      const eventTime = { watermark, timeProblem, aligned };
      const counts = { chain, subtask, attempt, recordsIn, recordsOut, lateRecords, outage, ...eventTime };
      const hasTurn =
        Math.floor(index / ACTIVITIES_PER_BEAT) === turn ||
        (chain === drained?.chain && subtask === drained.subtask);
      return hasTurn ? { ...counts, activity } : counts;
    });
    const { rss, heapUsed } = process.memoryUsage();
    const memory = { resident: rss, heapUsed: heapUsed + slotHeapBytes, limit: this.#limit };
    return { type: 'heartbeat', metrics, process: { cores: this.#cores, memory } };
  }
}
