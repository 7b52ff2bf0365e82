import type { GroupWatermark } from '../control/messages.js';
import type { WorkerId } from './decide/placement.js';
import type { WorkerEvent } from './task-managers/registry.js';

/**
 * Collects the watermarks of aligned sources from heartbeats, so a new JobManager has them after one
 * heartbeat.
 */
export class WatermarkAlignment {
  readonly #byWorker = new Map<WorkerId, readonly GroupWatermark[]>();

  /**
   * Returns the watermarks to send back after a heartbeat, or undefined if that TaskManager has no aligned
   * source.
   */
  hear(event: WorkerEvent): GroupWatermark[] | undefined {
    if (event.type === 'workerLost') this.#byWorker.delete(event.worker);
    if (event.type !== 'heartbeat') return undefined;

    const own = event.metrics.flatMap(({ aligned = [] }) => aligned);
    this.#byWorker.set(event.worker, own);
    return own.length === 0 ? undefined : this.#twoSlowestOfEachGroup();
  }

  #twoSlowestOfEachGroup(): GroupWatermark[] {
    const byGroup = new Map<string, GroupWatermark[]>();
    for (const entry of [...this.#byWorker.values()].flat().sort((a, b) => a.watermark - b.watermark)) {
      const slowest = byGroup.get(entry.group) ?? [];
      if (slowest.length < 2 && slowest[0]?.task !== entry.task)
        byGroup.set(entry.group, [...slowest, entry]);
    }
    return [...byGroup.values()].flat();
  }
}
