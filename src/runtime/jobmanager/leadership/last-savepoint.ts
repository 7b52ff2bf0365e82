// A foreground deletion removes a job's pods without waiting for the operator. The last savepoint must then
// be taken within the pods' grace period.
import { hasEnded, type JobStatus } from '../../../rest/job-status.js';
import { sleep, type Clock } from '../../../support/clock.js';
import type { JobManager } from '../job-manager.js';

/** The operator's own stop is worth waiting for, since it also ends the job and applies `retain.onCancel`. */
const STOP_WAIT_MS = 3_000;
/** This limit fits within the 30 s that Kubernetes gives a pod by default. */
const SAVING_MS_MAX = 22_000;
/** The JobManager stays this much longer, so that the operator can read the result. */
const LINGER_MS = 1_000;
const POLL_MS = 50;

/** Waits for the operator's stop to finish, or takes a savepoint itself if no stop is requested. */
export async function takeLastSavepoint(
  jobManager: Pick<JobManager, 'status' | 'savepoint'>,
  clock: Clock,
  triggerId: string,
): Promise<void> {
  const waitUntil = async (holds: (status: JobStatus) => boolean, limitMs: number): Promise<void> => {
    const deadline = clock.now() + limitMs;
    while (!holds(jobManager.status()) && clock.now() < deadline) await sleep(clock, POLL_MS);
  };
  await waitUntil((status) => hasEnded(status.state) || isSaving(status), STOP_WAIT_MS);
  const status = jobManager.status();
  if (status.state === 'running' && !isSaving(status)) jobManager.savepoint({ triggerId });
  await waitUntil((latest) => !isSaving(latest), SAVING_MS_MAX);
  await sleep(clock, LINGER_MS);
}

function isSaving({ state, triggers = [], log }: JobStatus): boolean {
  const isEnding = log?.holder?.outcome !== undefined && !hasEnded(state);
  return isEnding || triggers.some((trigger) => trigger.state === 'pending');
}
