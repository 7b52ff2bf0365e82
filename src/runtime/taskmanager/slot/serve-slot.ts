// A slot's thread runs this once it has loaded the job.
import { every } from '../../../support/clock.js';
import { endsCounting, HEARTBEAT_INTERVAL_MS, type SlotLinks } from '../../control/messages.js';
import { labelOf } from '../../loader/job-failure.js';
import { chainNamesOf } from '../../metrics/names.js';
import { folderPrefixOf, type RocksDbResources } from '../../state/rocksdb/options.js';
import { Slot } from './slot.js';
import type { FromSlot } from './slot-messages.js';
import type { SlotServices } from '../task-setup.js';

export interface LoadedThread extends Omit<SlotServices, 'report' | 'warn'> {
  readonly room: RocksDbResources;
  /** Sends a message to the main thread. */
  readonly post: (message: FromSlot) => void;
  readonly heap: () => { readonly used: number; readonly limit: number };
}

/** Tells the main thread that the slot is ready, and from then on reports its tasks' metrics. */
export function serveSlot({ post, heap, ...services }: LoadedThread): Slot {
  const { plan, settings, room, clock, network } = services;
  const postMetrics = (links?: SlotLinks): void =>
    post({ type: 'metrics', readings: slot.readings, stalls: slot.stalls, heapBytes: heap().used, links });
  const slot: Slot = new Slot({
    ...services,
    report(report) {
      // Metrics go ahead of these reports, so that a task stuck at its first record is visible, and final
      // counts arrive in time.
      const hasStarted = report.type === 'taskState' && report.state === 'running';
      if (hasStarted || endsCounting(report)) postMetrics();
      post(report);
    },
    warn: (message) => post({ type: 'warning', message }),
  });

  every(clock, HEARTBEAT_INTERVAL_MS, () => postMetrics(network.onHeartbeat()));
  post({
    type: 'ready',
    fingerprint: plan.fingerprint,
    jobName: plan.jobName,
    chainNames: chainNamesOf(plan),
    stepLabels: plan.steps.map(labelOf),
    heapLimitBytes: heap().limit,
    backend: settings.stateBackend.type,
    folderPrefix: folderPrefixOf(settings.stateBackend, room.threadTag),
  });
  return slot;
}
