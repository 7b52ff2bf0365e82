import type { Launch } from '../../config/launch.js';
import type { Address } from '../../network/address.js';
import type { RevisionTemplate } from '../lifecycle/model.js';

/** Nothing in a local run listens anywhere else. */
export const LOOPBACK = '127.0.0.1';

export interface LocalTemplate extends RevisionTemplate {
  /** Every revision of the template is launched with these fields. */
  readonly launch: Omit<Launch, 'revision' | 'settings' | 'startEmpty'>;
  /** The loaded job needs this many slots. */
  readonly slots: number;
}

export interface Started {
  close(): Promise<void>;
}

export interface StartedJobManager extends Started {
  readonly rest: Address;
  readonly control: Address;
}

/**
 * Starts the runtime's processes. The caller implements this, since the controller may not import the
 * runtime.
 */
export interface Processes {
  startJobManager(launch: Launch): Promise<StartedJobManager>;
  /** Starts TaskManagers that together have at least `slots` slots until they are closed. */
  startTaskManagers(launch: Launch, slots: number, jobManager: Address): Promise<Started>;
}
