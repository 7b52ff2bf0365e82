import type { Launch } from '../../config/launch.js';
import type { Address } from '../../network/address.js';
import type { RevisionTemplate } from '../lifecycle/model.js';

/** Nothing in a local run listens anywhere else. */
export const LOOPBACK = '127.0.0.1';

export interface LocalBlueprint extends RevisionTemplate {
  /** What every revision of it is launched with. */
  readonly launch: Omit<Launch, 'revision' | 'settings' | 'startEmpty'>;
  /** How many the loaded job needs. */
  readonly slots: number;
}

export interface Started {
  close(): Promise<void>;
}

export interface StartedJobManager extends Started {
  readonly rest: Address;
  readonly control: Address;
}

/** The runtime, which the controller may not import. */
export interface Processes {
  startJobManager(launch: Launch): Promise<StartedJobManager>;
  /** Together they have at least `slots` slots until they are closed. */
  startTaskManagers(launch: Launch, slots: number, jobManager: Address): Promise<Started>;
}
