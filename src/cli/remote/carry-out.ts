// Sends a savepoint or stop request to a job, and polls until it has a result.
import { hasEnded, type JobState, type JobStatus } from '../../rest/job-status.js';
import { sleep, type Clock } from '../../support/clock.js';
import { InputError, messageOf } from '../../support/errors.js';
import type { Order, RemoteJob } from './remote-job.js';

/** The job has this long to acknowledge the request. After that, `checkpoints.timeout` is the limit. */
const PATIENCE_MS = 15_000;

const ACTIVE: readonly JobState[] = ['starting', 'running', 'restarting'];

type Progress =
  | { readonly kind: 'done'; readonly savepoint: string | undefined }
  | { readonly kind: 'failed'; readonly reason: string }
  | { readonly kind: 'pending' }
  | { readonly kind: 'unacknowledged'; readonly reason: string };

/** Returns the savepoint's path, if the request takes a savepoint. */
export async function carryOut(order: Order, job: RemoteJob, clock: Clock): Promise<string | undefined> {
  let heardAt = clock.now();
  for (;;) {
    const progress = await advance(order, job).catch((error: unknown) => withoutAnswer(order, job, error));
    if (progress.kind === 'done') return progress.savepoint;
    if (progress.kind === 'failed') throw new Error(progress.reason);
    if (progress.kind === 'pending') heardAt = clock.now();
    else if (clock.now() - heardAt > PATIENCE_MS) {
      throw new Error(
        `Timed out waiting for ${job.description} after ${PATIENCE_MS / 1_000} s. ${progress.reason}`,
      );
    }
    await sleep(clock, job.pollMs);
  }
}

async function advance(order: Order, job: RemoteJob): Promise<Progress> {
  const status = await job.status();
  const { triggerId } = order.request;
  const trigger = status.triggers?.find((candidate) => candidate.triggerId === triggerId);
  if (trigger?.state === 'failed') {
    return { kind: 'failed', reason: `The ${order.route} failed. ${trigger.failure?.message ?? ''}`.trim() };
  }
  if (trigger?.state === 'completed') return { kind: 'done', savepoint: trigger.savepoint?.path };
  if (trigger) return { kind: 'pending' };

  if (hasEndedForGood(status)) {
    return { kind: 'failed', reason: `The job does not run: its state is ${status.state}.` };
  }
  // This also resends a request that a new JobManager has lost. A repeated id means the same savepoint.
  if (ACTIVE.includes(status.state)) await job.send(order);
  return { kind: 'unacknowledged', reason: `Its state is ${status.state}.` };
}

/**
 * `stopped` does not count, because an upgrade stops a revision too, and the next one will take the request.
 */
function hasEndedForGood({ state }: JobStatus): boolean {
  return hasEnded(state) && state !== 'stopped';
}

async function withoutAnswer(order: Order, job: RemoteJob, error: unknown): Promise<Progress> {
  if (error instanceof InputError) throw error;
  const ending = await job.endingSinceFound?.().catch(() => undefined);
  if (!ending) return { kind: 'unacknowledged', reason: messageOf(error) };
  if (order.route === 'stop' && order.request.how === 'halt') return { kind: 'done', savepoint: undefined };
  if (ending.savepoint !== undefined) return { kind: 'done', savepoint: ending.savepoint };
  return { kind: 'failed', reason: 'The job ended before it could take the savepoint.' };
}
