// Derives how a local run's job has ended from the lifecycle's status and the JobManager's last status.
import type { JobStatus } from '../../rest/job-status.js';
import type { StreamJobStatus } from '../../config/resource/status.js';
import type { Failure } from '../../support/failure.js';

export type LocalRunResult =
  | { readonly kind: 'finished' | 'canceled' }
  | { readonly kind: 'failed'; readonly failure: Failure }
  /** A job is `suspended` by its spec, and `stopped` by anything else. */
  | {
      readonly kind: 'stopped' | 'suspended';
      readonly savepoint?: string;
      /** `unsaved` says why a job that ran has no savepoint. */
      readonly unsaved?: string;
    };

export function resultOf(status: StreamJobStatus, job: JobStatus | undefined): LocalRunResult | undefined {
  const { phase, outcome, rollout } = status;
  switch (outcome?.phase) {
    case 'Finished':
      return { kind: job?.state === 'canceled' ? 'canceled' : 'finished' };
    case 'Failed':
      return { kind: 'failed', failure: job?.failure ?? { kind: 'runtime', message: outcome.message } };
    case 'Suspended':
      return { kind: 'stopped', savepoint: finalSavepoint(job) };
    case undefined:
      break;
  }
  if (phase === 'Suspended') {
    const unsaved = rollout?.unsaved;
    return { kind: 'suspended', unsaved, savepoint: unsaved === undefined ? finalSavepoint(job) : undefined };
  }
  return undefined;
}

/** An older savepoint must not be resumed from, since output has been committed after it. */
function finalSavepoint(job: JobStatus | undefined): string | undefined {
  const { lastSavepoint, lastCheckpoint } = job ?? {};
  return lastSavepoint && lastSavepoint.id >= (lastCheckpoint?.id ?? 0) ? lastSavepoint.path : undefined;
}
