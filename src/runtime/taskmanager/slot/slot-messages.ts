// The messages between a TaskManager's main thread and a slot's thread. The main thread sends only Commands.
import type { MessagePort } from 'node:worker_threads';
import type { Launch } from '../../../config/launch.js';
import type { Failure } from '../../../support/failure.js';
import type { SlotAddress, SlotLinks, TaskReport } from '../../control/messages.js';
import type { ChainNames } from '../../metrics/names.js';
import type { RocksDbResources } from '../../state/rocksdb/options.js';
import type { TaskReading } from '../measure/reading.js';
import type { BackendType } from './memory.js';
import type { StepStall } from '../task/task-stalls.js';

export interface SlotStart {
  readonly launch: Launch;
  /** Other slots reach the slot at this address. */
  readonly address: SlotAddress;
  readonly room: RocksDbResources;
  /** The thread's memory is laid out for this backend. The job's code may turn out to choose another. */
  readonly backend: BackendType;
}

export interface ThreadStart extends SlotStart {
  /** The thread keeps the id of the step that it is calling in this shared cell. */
  readonly calledStep: Int32Array;
}

export interface WorkerStart extends ThreadStart {
  /** Records pass through this port to the main thread's switch, so that no command waits behind them. */
  readonly switchPort: MessagePort;
}

export interface SlotReady {
  readonly type: 'ready';
  readonly fingerprint: string;
  readonly jobName: string;
  readonly chainNames: readonly ChainNames[];
  /** Each step's label has its name and line, and is indexed by the step's id. */
  readonly stepLabels: readonly string[];
  readonly heapLimitBytes: number;
  readonly backend: BackendType;
  /** The paths of the thread's local folders begin with this prefix. */
  readonly folderPrefix: string;
}

export type FromSlot =
  | SlotReady
  | { readonly type: 'crashed'; readonly failure: Failure }
  | {
      readonly type: 'metrics';
      readonly readings: readonly TaskReading[];
      readonly heapBytes: number;
      readonly stalls: readonly StepStall[];
      /** `links` is set only at the thread's regular heartbeats. */
      readonly links?: SlotLinks;
    }
  | { readonly type: 'warning'; readonly message: string }
  | TaskReport;
