import type { Registry } from 'prom-client';
import type { Launch } from '../../../config/launch.js';
import type { HttpAccess } from '../../../network/guarded-server.js';
import type { Clock } from '../../../support/clock.js';
import type { JobManager } from '../job-manager.js';
import type { JobElection } from '../leadership-election.js';
import type { UnreadResults } from './unread-results.js';

export type Election = Pick<JobElection, 'identity' | 'leader' | 'lookNow'>;

/** What the lifecycle's routes need, whichever engine runs the job. */
export interface SteeringContext extends HttpAccess {
  readonly jobManager: Pick<JobManager, 'activate' | 'savepoint' | 'stop' | 'setPolicy'>;
  readonly token: string;
  /** Missing where a JobManager leads when it is told to. */
  readonly election?: Election;
}

export interface RestContext extends SteeringContext {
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
