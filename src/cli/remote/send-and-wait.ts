// Sends a savepoint or stop request to a job, and polls until it has a result.
import { hasEnded, type JobState, type JobStatus } from '../../rest/job-status.js';
import { sleep, type Clock } from '../../support/clock.js';
import { InputError, messageOf } from '../../support/errors.js';
import type { ControlRequest, RemoteJob } from './remote-job.js';

/** The job has this long to acknowledge the request. After that, `checkpoints.timeout` is the limit. */
const ACKNOWLEDGE_TIMEOUT_MS = 15_000;

const ACTIVE: readonly JobState[] = ['starting', 'running', 'restarting'];

type Progress =
  | { readonly kind: 'done'; readonly savepoint: string | undefined }
  | { readonly kind: 'failed'; readonly reason: string }
  | { readonly kind: 'pending' }
  | { readonly kind: 'unacknowledged'; readonly reason: string };

/** Returns the savepoint's path, if the request takes a savepoint. */
export async function sendAndWait(
  control: ControlRequest,
  job: RemoteJob,
  clock: Clock,
): Promise<string | undefined> {
  let acknowledgedAt = clock.now();
  for (;;) {
    const progress = await advance(control, job).catch((error: unknown) =>
      progressAfterError(control, job, error),
    );
    if (progress.kind === 'done') return progress.savepoint;
    if (progress.kind === 'failed') throw new Error(progress.reason);
    if (progress.kind === 'pending') acknowledgedAt = clock.now();
    else if (clock.now() - acknowledgedAt > ACKNOWLEDGE_TIMEOUT_MS) {
      throw new Error(
        `Timed out waiting for ${job.description} after ${ACKNOWLEDGE_TIMEOUT_MS / 1_000} s. ${progress.reason}`,
      );
    }
    await sleep(clock, job.pollMs);
  }
}

async function advance(control: ControlRequest, job: RemoteJob): Promise<Progress> {
  const status = await job.status();
  const { triggerId } = control.request;
  const trigger = status.triggers?.find((candidate) => candidate.triggerId === triggerId);
  if (trigger?.state === 'failed') {
    return {
      kind: 'failed',
      reason: `The ${control.route} failed. ${trigger.failure?.message ?? ''}`.trim(),
    };
  }
  if (trigger?.state === 'completed') return { kind: 'done', savepoint: trigger.savepoint?.path };
  if (trigger) return { kind: 'pending' };

  if (hasEndedForGood(status)) {
    return { kind: 'failed', reason: `The job does not run: its state is ${status.state}.` };
  }
  // This also resends a request that a new JobManager has lost. A repeated id means the same savepoint.
  if (ACTIVE.includes(status.state)) await job.send(control);
  return { kind: 'unacknowledged', reason: `Its state is ${status.state}.` };
}

/**
 * `stopped` does not count, because an upgrade stops a revision too, and the next one will take the request.
 */
function hasEndedForGood({ state }: JobStatus): boolean {
  return hasEnded(state) && state !== 'stopped';
}

async function progressAfterError(
  control: ControlRequest,
  job: RemoteJob,
  error: unknown,
): Promise<Progress> {
  if (error instanceof InputError) throw error;
  const result = await job.finalResult?.().catch(() => undefined);
  if (!result) return { kind: 'unacknowledged', reason: messageOf(error) };
  if (control.route === 'stop' && control.request.how === 'halt')
    return { kind: 'done', savepoint: undefined };
  if (result.savepoint !== undefined) return { kind: 'done', savepoint: result.savepoint };
  return { kind: 'failed', reason: 'The job ended before it could take the savepoint.' };
}
