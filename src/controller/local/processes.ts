import type { Launch } from '../../config/launch.js';
import type { Address } from '../../support/listen.js';
import type { Revision } from '../lifecycle/model.js';

/** Nothing in a local run listens anywhere else. */
export const LOOPBACK = '127.0.0.1';

export interface LocalRevision extends Revision {
  readonly launch: Launch;
  /** How many the loaded job needs. */
  readonly slots: number;
}

export interface Started {
  close(): Promise<void>;
}

/** The runtime, which the controller may not import. */
export interface Processes {
  startJobManager(launch: Launch): Promise<Started & { readonly rest: Address; readonly control: Address }>;
  /** Together they have at least `slots` slots until they are closed. */
  startTaskManagers(launch: Launch, slots: number, jobManager: Address): Promise<Started>;
}
