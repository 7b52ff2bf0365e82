import type { Plan } from '../../../graph/plan.js';
import type { TimelinePoint } from '../../../rest/job-view.js';
import { sumOf } from '../../../support/lists.js';
import type { ReportedTask } from './task-reports.js';

const POINT_INTERVAL_MS = 2_000;
/** This many points cover ten minutes. */
export const POINTS_KEPT = 300;

/** The timeline has no timer. Heartbeats drive it, so it has a gap while no TaskManager is connected. */
export class Timeline {
  readonly #points: TimelinePoint[] = [];

  /** Returns the points that are later than `time`, oldest first. */
  after(time: number): TimelinePoint[] {
    return this.#points.filter((point) => point.time > time);
  }

  isDue(now: number): boolean {
    const slotOf = (time: number): number => Math.floor(time / POINT_INTERVAL_MS);
    return slotOf(now) > slotOf(this.#points.at(-1)?.time ?? -Infinity);
  }

  /** Adds a point from the reports of the running tasks. */
  add(time: number, plan: Plan, tasks: readonly ReportedTask[]): void {
    const awaited = tasks.filter(({ watermark, activity }) => Number.isFinite(watermark) && !activity?.idle);
    const slowest = awaited.reduce((least, { watermark }) => Math.min(least, watermark), Infinity);
    const backlogs = tasks.flatMap(({ activity }) => activity?.backlog ?? []);
    this.#points.push({
      time,
      read: sumOf(tasks, (task) => rateInto('source', plan, task)),
      written: sumOf(tasks, (task) => rateInto('sink', plan, task)),
      lagMs: awaited.length > 0 ? Math.max(0, time - slowest) : undefined,
      backlog: backlogs.length > 0 ? sumOf(backlogs, (backlog) => backlog) : undefined,
    });
    if (this.#points.length > POINTS_KEPT) this.#points.shift();
  }
}

function rateInto(kind: 'source' | 'sink', plan: Plan, { chain, activity }: ReportedTask): number {
  const kinds = plan.chains[chain]?.steps.map((id) => plan.steps[id]?.operation.kind) ?? [];
  const steps = activity?.steps.filter((_, index) => kinds[index] === kind) ?? [];
  return sumOf(steps, ({ perSecond }) => perSecond.recordsIn);
}
