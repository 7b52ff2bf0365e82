import type { Registry } from 'prom-client';
import type { Launch } from '../../../config/launch.js';
import type { Clock } from '../../../support/clock.js';
import type { CommandContext } from '../../leader/command-server.js';
import type { JobManager } from '../job-manager.js';
import type { UnreadResults } from './unread-results.js';

export interface RestContext extends CommandContext {
  readonly jobManager: JobManager;
  readonly launch: Launch;
  readonly registry: Registry;
  readonly clock: Clock;
}

/** Adds what the server shares with the routes that it loads later. */
export interface AppContext extends RestContext {
  readonly unread: UnreadResults;
  /** This signal aborts when the server has closed. */
  readonly closed: AbortSignal;
}
