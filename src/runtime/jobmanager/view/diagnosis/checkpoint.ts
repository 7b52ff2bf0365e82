// Diagnoses a checkpoint that fails, or that takes far longer than this job's usually do.
import type { CheckpointView, Diagnosis, Observations } from '../../../../rest/job-view.js';
import { formatShare } from '../../../../support/figures.js';
import { causeOfBackPressure } from './bottleneck.js';
import { ago, idsOf, nameOf, placeAt, quote, type Place } from './words.js';

const SLOW = { timesUsual: 3, msMin: 3_000 };
const MOSTLY = 0.5;

export function findHeldCheckpoint(job: Observations): Diagnosis | undefined {
  const { history } = job.checkpoints;
  const oldestOpen = history.findLast(({ status }) => status === 'in-progress');
  const lastEnded = history.find(({ status }) => status !== 'in-progress');
  // A checkpoint from before the last restart says nothing about the job as it runs now.
  const failed = lastEnded?.status === 'failed' && lastEnded.triggeredAt >= job.changedAt;

  if (oldestOpen && job.now - oldestOpen.triggeredAt > slowAfterMs(job)) {
    const waited = `${titleOf(oldestOpen)} has waited ${ago(job, oldestOpen.triggeredAt)}`;
    const level = failed ? 'problem' : 'warning';
    const blocker = blockerOf(job, oldestOpen);
    if (!blocker) {
      const sentence = `${waited}, though every subtask has acknowledged it: storage or a sink's commit is slow.`;
      return { level, topic: 'checkpoint', sentence };
    }
    const sentence = `${waited} for ${nameOf(blocker)}${reasonOf(job, blocker)}.`;
    return { level, topic: 'checkpoint', sentence, ...idsOf(blocker) };
  }
  return failed ? describeFailure(job, lastEnded) : undefined;
}

function describeFailure(job: Observations, checkpoint: CheckpointView): Diagnosis {
  const { triggeredAt, endedAt = triggeredAt, failure } = checkpoint;
  const blocker = blockerOf(job, checkpoint);
  if (blocker && endedAt - triggeredAt >= job.checkpoints.timeoutMs) {
    const sentence = `${titleOf(checkpoint)} timed out waiting for ${nameOf(blocker)}${reasonOf(job, blocker)}.`;
    return { level: 'problem', topic: 'checkpoint', sentence, ...idsOf(blocker) };
  }
  const sentence = `${titleOf(checkpoint)} failed${failure ? `: ${quote(failure)}` : '.'}`;
  return { level: 'problem', topic: 'checkpoint', sentence };
}

/**
 * Returns when a checkpoint counts as slow. That is half the timeout at most, so checkpoints that are always
 * slow are reported too.
 */
function slowAfterMs({ checkpoints }: Observations): number {
  const durations = checkpoints.history
    .filter(({ status }) => status === 'completed')
    .map(({ triggeredAt, endedAt = triggeredAt }) => endedAt - triggeredAt)
    .toSorted((a, b) => a - b);
  const usual = durations[durations.length >> 1] ?? 0;
  return Math.min(Math.max(SLOW.msMin, SLOW.timesUsual * usual), checkpoints.timeoutMs / 2);
}

/**
 * Returns the busiest subtask of the first chain that has not acknowledged. Later chains may only be waiting
 * for its barrier.
 */
function blockerOf(job: Observations, { waitingFor }: CheckpointView): Place | undefined {
  return waitingFor
    .filter(({ chain }) => chain === waitingFor[0]?.chain)
    .flatMap((id) => placeAt(job, id) ?? [])
    .toSorted((a, b) => a.task.load.idle - b.task.load.idle)[0];
}

function reasonOf(job: Observations, blocker: Place): string {
  const cause = causeOfBackPressure(job, blocker);
  if (cause) return `, which ${nameOf(cause)} holds back`;
  const { busy } = blocker.task.load;
  return busy > MOSTLY ? `, which is busy ${formatShare(busy)} of the time` : '';
}

function titleOf({ kind, id }: CheckpointView): string {
  return `${kind === 'checkpoint' ? 'Checkpoint' : 'Savepoint'} ${id}`;
}
