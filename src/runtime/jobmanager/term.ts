import type { Settings } from '../../config/settings.js';
import type { LogContext, LogWriter } from '../../storage/log/writer.js';
import type { Sweeper } from '../../storage/retention/sweeper.js';
import type { Failure } from '../../support/failure.js';
import type { Logger } from '../../support/logger.js';
import type { LoadedJob } from './decide/job.js';
import type { Progress } from './progress.js';
import type { Workers } from './workers.js';

/** What a JobManager works with while it holds the fence. `signal` aborts when that ends. */
export interface Term extends LogContext {
  readonly job: LoadedJob;
  readonly settings: Settings;
  readonly log: LogWriter;
  readonly sweeper: Sweeper;
  readonly workers: Workers;
  readonly progress: Progress;
  readonly logger: Logger;
}

/** The job has failed, and the restart strategy is to decide. Any other error ends the term. */
export class JobFailedError extends Error {
  override readonly name = 'JobFailedError';
  readonly failure: Failure;

  constructor(failure: Failure) {
    super(failure.message);
    this.failure = failure;
  }
}
