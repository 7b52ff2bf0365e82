import { taskKey, type TaskId } from '../../../graph/plan.js';
import type { Heartbeat, TaskActivity, TaskCounts, TaskMetrics } from '../../control/messages.js';

export interface ReportedTask extends TaskCounts {
  /** Heartbeats carry the tasks' activity in turns, so it is undefined until this task's first turn. */
  readonly activity?: TaskActivity;
  readonly watermarkMovedAt: number;
}

/** Holds the latest report from each task's latest attempt. */
export class TaskReports {
  readonly #tasks = new Map<string, ReportedTask>();

  get all(): ReportedTask[] {
    return [...this.#tasks.values()];
  }

  /** The tasks' metrics, in the form in which their TaskManagers measured them. */
  get metrics(): TaskMetrics[] {
    return this.all.flatMap(({ activity, ...counts }) => (activity ? { ...counts, ...activity } : []));
  }

  get(task: TaskId): ReportedTask | undefined {
    return this.#tasks.get(taskKey(task));
  }

  /** Returns whether the task has received or emitted a record since its last report. */
  hasMoved(report: TaskCounts): boolean {
    const before = this.get(report);
    return report.recordsIn !== before?.recordsIn || report.recordsOut !== before.recordsOut;
  }

  record(report: Heartbeat['metrics'][number], now: number): void {
    const before = this.get(report);
    this.#tasks.set(taskKey(report), {
      ...report,
      activity: report.activity ?? before?.activity,
      watermarkMovedAt: before?.watermark === report.watermark ? before.watermarkMovedAt : now,
    });
  }

  forget(task: TaskId): void {
    this.#tasks.delete(taskKey(task));
  }
}
