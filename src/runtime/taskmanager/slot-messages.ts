// What a TaskManager's main thread and a slot's thread say to each other. The slot is sent Commands.
import type { Launch } from '../../config/launch.js';
import type { Address } from '../../network/address.js';
import type { Failure } from '../../support/failure.js';
import type { SlotLinks, TaskReport } from '../control/messages.js';
import type { ChainNames } from '../metrics/names.js';
import type { RocksDbRoom } from '../state/rocksdb/options.js';
import type { TaskReading } from './measure/reading.js';
import type { BackendType } from './memory.js';
import type { StepStall } from './task-stalls.js';

export interface SlotStart {
  readonly launch: Launch;
  /** Where to take data connections. */
  readonly address: Address;
  readonly room: RocksDbRoom;
  /** What the thread's memory is laid out for. The job's code may turn out to choose another. */
  readonly backend: BackendType;
}

export interface ThreadStart extends SlotStart {
  /** One shared cell, in which the thread keeps the id of the step that it is calling. */
  readonly calledStep: Int32Array;
}

export interface SlotReady {
  readonly type: 'ready';
  readonly port: number;
  readonly fingerprint: string;
  readonly jobName: string;
  readonly chainNames: readonly ChainNames[];
  /** Each step's name and line, by its id. */
  readonly stepLabels: readonly string[];
  readonly heapLimitBytes: number;
  readonly backend: BackendType;
  /** How the paths of the thread's local folders begin. */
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
      /** Set at the thread's regular heartbeats. */
      readonly links?: SlotLinks;
    }
  | { readonly type: 'warning'; readonly message: string }
  | TaskReport;
