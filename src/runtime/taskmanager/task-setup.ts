import type { Settings } from '../../config/settings.js';
import type { Plan } from '../../graph/plan.js';
import type { ObjectStore } from '../../storage/stores/object-store.js';
import type { ThreadClock } from '../../support/thread-clock.js';
import type { SlotAddress, TaskAttempt, TaskDeployment, TaskReport } from '../control/messages.js';
import type { Network } from '../exchange/network.js';
import type { RocksDbResources } from '../state/rocksdb/options.js';

/** All tasks of a slot share these services. */
export interface SlotServices {
  readonly plan: Plan;
  readonly settings: Settings;
  readonly clock: ThreadClock;
  readonly network: Network;
  /** The batches in flight to this slot may take up this much. It is undefined if memory is not limited. */
  readonly bufferBytes?: number;
  /**
   * RocksDB's share of the process is undefined where the slot has the process to itself, and no memory
   * limit.
   */
  readonly room?: RocksDbResources;
  /** The job's store is opened at its storage path. */
  readonly jobStore: ObjectStore;
  readonly report: (report: TaskReport) => void;
  readonly warn: (message: string) => void;
}

export interface TaskSetup extends SlotServices {
  readonly id: TaskAttempt;
  readonly jobId: string;
  /** `slots` holds the data address of each slot of the plan. */
  readonly slots: readonly SlotAddress[];
  readonly deployment: TaskDeployment;
}
