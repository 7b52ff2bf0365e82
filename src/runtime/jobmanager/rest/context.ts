import type { Registry } from 'prom-client';
import type { Launch } from '../../../config/launch.js';
import type { Clock } from '../../../support/clock.js';
import type { JobManager } from '../job-manager.js';
import type { JobElection } from '../leadership-election.js';

export type Election = Pick<JobElection, 'identity' | 'leader' | 'lookNow'>;

export interface RestContext {
  readonly jobManager: JobManager;
  readonly launch: Launch;
  readonly registry: Registry;
  readonly clock: Clock;
  readonly token: string;
  /** Missing where a JobManager leads when it is told to. */
  readonly election?: Election;
}
