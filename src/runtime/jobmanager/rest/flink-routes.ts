// The part of Flink's REST API that says which job there is and how it is doing.
import { Router } from 'express';
import type { JobState } from '../../../config/job-status.js';
import { hasEnded } from '../progress.js';
import type { RestContext } from './context.js';

const FLINK_STATES: Record<JobState, string> = {
  loading: 'INITIALIZING',
  standby: 'INITIALIZING',
  starting: 'CREATED',
  running: 'RUNNING',
  restarting: 'RESTARTING',
  stopped: 'FINISHED',
  finished: 'FINISHED',
  failed: 'FAILED',
  canceled: 'CANCELED',
};

export function flinkRoutes(context: RestContext): Router {
  const { jobManager } = context;
  const flinkState = (): string => FLINK_STATES[jobManager.progress.state];
  // The job has no id, and so is not listed, until the fence is taken.
  const jobIds = (): string[] => (jobManager.logState ? [jobManager.logState.jobId] : []);

  const routes: Record<string, () => object> = {
    '/overview': () => clusterOverview(context),
    '/jobs': () => ({ jobs: jobIds().map((id) => ({ id, status: flinkState() })) }),
    '/jobs/overview': () => ({ jobs: jobIds().map((jid) => jobOverview(context, jid)) }),
    '/jobs/:id/status': () => ({ status: flinkState() }),
    '/jobs/:id/checkpoints': () => checkpointStatistics(context),
  };
  const router = Router();
  router.param('id', (_request, response, next, id: string) => {
    if (jobIds().includes(id)) next();
    else response.status(404).json({ errors: [`Job ${id} not found`] });
  });
  for (const [path, read] of Object.entries(routes)) {
    router.get(path, (_request, response) => void response.json(read()));
  }
  return router;
}

function clusterOverview({ jobManager }: RestContext): object {
  const { state, slots } = jobManager.status();
  return {
    taskmanagers: jobManager.workers.all.length,
    'slots-total': slots.registered,
    'slots-available':
      slots.registered - (state === 'running' ? Math.min(slots.needed ?? 0, slots.registered) : 0),
    'jobs-running': Number(jobManager.logState !== undefined && !hasEnded(state)),
    'jobs-finished': Number(FLINK_STATES[state] === 'FINISHED'),
    'jobs-cancelled': Number(state === 'canceled'),
    'jobs-failed': Number(state === 'failed'),
  };
}

function jobOverview({ jobManager, launch, clock }: RestContext, jid: string): object {
  const { state, startedAt, changedAt } = jobManager.progress;
  const total = jobManager.job?.plan.chains.reduce((sum, { parallelism }) => sum + parallelism, 0) ?? 0;
  const taskState = state === 'running' || hasEnded(state) ? FLINK_STATES[state].toLowerCase() : 'created';
  return {
    jid,
    name: launch.name,
    state: FLINK_STATES[state],
    'start-time': startedAt,
    'end-time': hasEnded(state) ? changedAt : -1,
    duration: (hasEnded(state) ? changedAt : clock.now()) - startedAt,
    'last-modification': changedAt,
    tasks: { total, created: 0, running: 0, finished: 0, canceled: 0, failed: 0, [taskState]: total },
  };
}

function checkpointStatistics({ jobManager }: RestContext): object {
  const { triggered, inProgress, completed, failed } = jobManager.progress.checkpoints;
  const { lastCheckpoint, restoredFrom } = jobManager.status();
  return {
    counts: { total: triggered, in_progress: inProgress, completed, failed },
    latest: {
      completed: lastCheckpoint
        ? {
            className: 'completed',
            id: lastCheckpoint.id,
            status: 'COMPLETED',
            latest_ack_timestamp: lastCheckpoint.time,
            state_size: jobManager.logState?.checkpoints.at(-1)?.size,
            external_path: lastCheckpoint.path,
          }
        : null,
      restored: restoredFrom ? { id: restoredFrom.id, external_path: restoredFrom.path } : null,
    },
  };
}
