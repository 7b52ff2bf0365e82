// Diagnoses a job that is not running, or that keeps restarting.
import type { Diagnosis, Observations } from '../../../../rest/job-view.js';
import { ago, quote } from './words.js';

const RESTART_LOOP = { failures: 3, withinMs: 5 * 60_000 };

export function findNotRunning(job: Observations): Diagnosis | undefined {
  const { state, failure, obstacle, slots, lastSavepoint } = job.status;
  const plainly = (sentence: string): Diagnosis => ({ level: 'ok', topic: 'state', sentence });
  const because = failure ? `: ${quote(failure)}` : '.';
  const { chain, subtask } = job.failures[0] ?? {};

  switch (state) {
    case 'failed':
      return { level: 'problem', topic: 'failure', sentence: `The job has failed${because}`, chain, subtask };
    case 'finished':
      return plainly('The job has finished: all its input is read, and all its output committed.');
    case 'canceled':
      return plainly('The job was canceled.');
    case 'stopped':
      return plainly(
        `The job was stopped${lastSavepoint ? `; its last savepoint is ${lastSavepoint.path}` : ''}.`,
      );
    default:
  }
  if (obstacle) {
    return { level: 'problem', topic: 'state', sentence: `The job is held up: ${quote(obstacle)}` };
  }
  if (job.stall !== undefined) return { level: 'problem', topic: 'state', sentence: job.stall };
  if (state === 'running') return undefined;
  if (state === 'restarting') {
    return {
      level: 'problem',
      topic: 'failure',
      sentence: `The job is restarting${because}`,
      chain,
      subtask,
    };
  }
  if (state === 'loading') return plainly("The JobManager is loading the job's code.");
  if (state === 'standby') return plainly('This JobManager stands by, and has not been told to run the job.');
  if (slots.needed !== undefined && slots.registered < slots.needed) {
    const sentence = `The job has waited ${ago(job, job.changedAt)} for TaskManagers, and has ${slots.registered} of ${slots.needed} slots.`;
    return { level: 'warning', topic: 'state', sentence };
  }
  return plainly('The job is starting.');
}

export function findRestartLoop(job: Observations): Diagnosis | undefined {
  const recent = job.failures.filter(({ time }) => job.now - time < RESTART_LOOP.withinMs);
  const [latest] = recent;
  const earliest = recent.at(-1);
  if (!latest || !earliest || recent.length < RESTART_LOOP.failures) return undefined;
  return {
    level: 'problem',
    topic: 'failure',
    sentence: `The job has failed ${recent.length} times in the last ${ago(job, earliest.time)}, most recently with: ${quote(latest)}`,
    chain: latest.chain,
    subtask: latest.subtask,
  };
}
