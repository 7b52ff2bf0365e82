import type { Settings } from '../../config/settings.js';
import type { Plan } from '../../graph/plan.js';
import type { Address } from '../../network/address.js';
import type { ObjectStore } from '../../storage/stores/object-store.js';
import type { ThreadClock } from '../../support/thread-clock.js';
import type { TaskAttempt, TaskDeployment, TaskReport } from '../control/messages.js';
import type { Network } from '../exchange/network.js';
import type { RocksDbRoom } from '../state/rocksdb/options.js';

/** What all tasks of a slot share. */
export interface SlotServices {
  readonly plan: Plan;
  readonly settings: Settings;
  readonly clock: ThreadClock;
  readonly network: Network;
  /** What the batches on their way to this slot may take up, if memory is limited. */
  readonly bufferBytes?: number;
  /** Left out where the slot has its process to itself, and no limit. */
  readonly room?: RocksDbRoom;
  /** Opened at the job's storage path. */
  readonly jobStore: ObjectStore;
  readonly report: (report: TaskReport) => void;
  readonly warn: (message: string) => void;
}

export interface TaskSetup extends SlotServices {
  readonly id: TaskAttempt;
  readonly jobId: string;
  /** By the plan's slot. */
  readonly slots: readonly Address[];
  readonly deployment: TaskDeployment;
}
