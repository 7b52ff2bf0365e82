// These contexts are what a Leadership hands to the code that runs the job. Each lasts for one activation.
import type { Launch } from '../../config/launch.js';
import type { LogContext, LogWriter } from '../../storage/log/writer.js';
import type { Failure } from '../../support/failure.js';
import type { Logger } from '../../support/logger.js';
import type { JobStorage } from '../leader/leader.js';
import type { ConnectorScope } from './connector-calls/scope.js';
import type { Disconnections } from './decide/disconnections.js';
import type { LoadedJob } from './decide/job.js';
import type { Requests } from './decide/requests.js';
import type { Progress } from './progress.js';
import type { TaskManagerRegistry } from './task-managers/registry.js';

/** What a JobManager works with while it holds the fence. `signal` aborts when its leadership ends. */
export interface FencedContext extends LogContext, JobStorage {
  readonly log: LogWriter;
  readonly requests: Requests;
  /** The controls of the leader's StorageMaintenance. */
  readonly maintenance: { wake(): void; postpone(delayMs: number): void };
  readonly logger: Logger;
}

/** What a leader works with while it runs the job's tasks. */
export interface RunContext extends FencedContext {
  readonly launch: Launch;
  readonly job: LoadedJob;
  readonly taskManagers: TaskManagerRegistry;
  readonly progress: Progress;
  readonly connectors: ConnectorScope;
  readonly disconnections: Disconnections;
  /** `current` holds the attempt while there is one. */
  readonly current: { attempt?: { checkpointNow(): Promise<void> } };
}

/** The job has failed, and the restart strategy decides what follows. Any other error ends the leadership. */
export class JobFailedError extends Error {
  override readonly name = 'JobFailedError';
  readonly failure: Failure;

  constructor(failure: Failure) {
    super(failure.message);
    this.failure = failure;
  }
}
