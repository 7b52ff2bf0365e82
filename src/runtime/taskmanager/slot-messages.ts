// What a TaskManager's main thread and a slot's thread say to each other. The slot is sent Commands.
import type { Launch } from '../../config/launch.js';
import type { Failure } from '../../support/failure.js';
import type { Address } from '../../support/listen.js';
import type { TaskMetrics, TaskReport } from '../control/messages.js';
import type { SlotMemory } from './memory.js';

export interface SlotStart {
  readonly launch: Launch;
  /** Where to take data connections. */
  readonly address: Address;
  /** Left out where memory has no limit. */
  readonly memory?: SlotMemory;
}

export interface SlotReady {
  readonly type: 'ready';
  readonly port: number;
  readonly fingerprint: string;
  readonly jobName: string;
  readonly chainNames: readonly string[];
}

export type FromSlot =
  | SlotReady
  | { readonly type: 'crashed'; readonly failure: Failure }
  | { readonly type: 'metrics'; readonly metrics: readonly TaskMetrics[] }
  | { readonly type: 'warning'; readonly message: string }
  | TaskReport;
