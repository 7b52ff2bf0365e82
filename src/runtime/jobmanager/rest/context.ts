import type { Registry } from 'prom-client';
import type { Launch } from '../../../config/launch.js';
import type { Clock } from '../../../support/clock.js';
import type { JobManager } from '../job-manager.js';

export interface RestContext {
  readonly jobManager: JobManager;
  readonly launch: Launch;
  readonly registry: Registry;
  readonly clock: Clock;
}
