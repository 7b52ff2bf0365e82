import type { GroupWatermark } from '../../control/messages.js';
import type { TaskManagerId } from '../decide/placement.js';
import type { TaskManagerEvent } from '../decide/scheduler-events.js';

/**
 * Collects the watermarks of aligned sources from heartbeats, so a new JobManager has them after one
 * heartbeat.
 */
export class WatermarkAlignment {
  readonly #byTaskManager = new Map<TaskManagerId, readonly GroupWatermark[]>();

  /**
   * Returns the watermarks to send back after a heartbeat, or undefined if that TaskManager has no aligned
   * source.
   */
  onEvent(event: TaskManagerEvent): GroupWatermark[] | undefined {
    if (event.type === 'taskManagerLost') this.#byTaskManager.delete(event.taskManager);
    if (event.type !== 'heartbeat') return undefined;

    const own = event.metrics.flatMap(({ aligned = [] }) => aligned);
    this.#byTaskManager.set(event.taskManager, own);
    return own.length === 0 ? undefined : this.#twoSlowestOfEachGroup();
  }

  #twoSlowestOfEachGroup(): GroupWatermark[] {
    const byGroup = new Map<string, GroupWatermark[]>();
    for (const entry of [...this.#byTaskManager.values()].flat().sort((a, b) => a.watermark - b.watermark)) {
      const slowest = byGroup.get(entry.group) ?? [];
      if (slowest.length < 2 && slowest[0]?.task !== entry.task)
        byGroup.set(entry.group, [...slowest, entry]);
    }
    return [...byGroup.values()].flat();
  }
}
