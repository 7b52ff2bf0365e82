// Exports a JobManager's metrics under Flink's names, so that dashboards and alerts made for Flink work.
import type { Registry } from 'prom-client';
import { hasEnded, type JobStatus } from '../../rest/job-status.js';
import type { CheckpointView, JobView } from '../../rest/job-view.js';
import { exportGauges, oncePerScrape, type Reading } from '../../support/gauges.js';
import { sumOf } from '../../support/lists.js';

/** A metric that has no value yet reads -1, as in Flink. */
const NONE = -1;

const LEADER: Reading<JobView> = [
  'leader',
  'Is 1 in the JobManager that speaks for the job, and otherwise 0.',
  ({ status }) => Number(leads(status)),
];

const OF_CLUSTER: readonly Reading<JobView>[] = [
  ['numRunningJobs', 'Is 1 until the job has ended.', ({ status }) => Number(!hasEnded(status.state))],
  ['numRegisteredTaskManagers', 'TaskManagers that are connected.', (it) => it.taskManagers.length],
  ['taskSlotsTotal', 'Their slots.', (it) => sumOf(it.taskManagers, ({ slots }) => slots)],
  ['taskSlotsAvailable', 'Slots with no task.', (it) => sumOf(it.taskManagers, ({ freeSlots }) => freeSlots)],
];

const OF_JOB: readonly Reading<JobView>[] = [
  ['numRestarts', 'Restarts of this revision after a failure.', (it) => it.status.restarts],
  ['numRescales', 'Is 0, since a rescale starts another JobManager.', () => 0],
  ['uptime', 'Milliseconds since the job last began to run.', (it) => unlessEnded(it, timeIn(it, 'running'))],
  ['downtime', 'Milliseconds of the restart under way.', (it) => unlessEnded(it, timeIn(it, 'restarting'))],
  ['runningTime', 'Milliseconds since the job last began to run.', (it) => timeIn(it, 'running')],
  ['restartingTime', 'Milliseconds of the restart under way.', (it) => timeIn(it, 'restarting')],
  ['totalNumberOfCheckpoints', 'Checkpoints begun.', (it) => it.checkpoints.counts.triggered],
  ['numberOfInProgressCheckpoints', 'Checkpoints under way.', (it) => it.checkpoints.counts.inProgress],
  ['numberOfCompletedCheckpoints', 'Checkpoints completed.', (it) => it.checkpoints.counts.completed],
  ['numberOfFailedCheckpoints', 'Checkpoints that failed.', (it) => it.checkpoints.counts.failed],
  ['lastCheckpointDuration', 'Milliseconds from trigger to commit.', ofLast(durationOf)],
  ['lastCheckpointSize', 'Bytes that the newest checkpoint wrote.', ofLast(({ bytes }) => bytes.written)],
  ['lastCheckpointFullSize', 'Bytes that a restore would read.', ofLast(({ bytes }) => bytes.full)],
  [
    'lastCheckpointProcessedData',
    'Bytes that tasks took in while they aligned.',
    ofLast((it) => it.processedBytes ?? 0),
  ],
  [
    'lastCheckpointPersistedData',
    'Bytes of the records in flight that it holds.',
    ofLast(({ bytes }) => bytes.inFlight),
  ],
  // The next two metrics come from the log, so a new leader knows them too.
  [
    'lastCompletedCheckpointId',
    'The id of the newest checkpoint.',
    (it) => it.status.lastCheckpoint?.id ?? NONE,
  ],
  [
    'lastCheckpointCompletedTimestamp',
    'When the newest checkpoint completed, in milliseconds since 1970.',
    (it) => it.status.lastCheckpoint?.time ?? NONE,
  ],
  [
    'lastCheckpointRestoreTimestamp',
    'When the job last started from a snapshot, in milliseconds since 1970.',
    (it) => it.checkpoints.restoredAt ?? NONE,
  ],
];

/** Registers the job's metrics, and returns a function that removes them. */
export function exportJobMetrics(registry: Registry, host: string, readView: () => JobView): () => void {
  const view = oncePerScrape(readView);
  const ifLeading = (): JobView[] => (leads(view().status) ? [view()] : []);
  const jobName = ({ status }: JobView): string => status.name ?? '';
  const jobLabels = {
    host: () => host,
    job_id: ({ status }: JobView) => status.jobId ?? '',
    job_name: jobName,
  };
  const removals = [
    exportGauges(
      registry,
      { prefix: 'streamjob_jobmanager_', labels: { job_name: jobName }, readings: [LEADER] },
      () => [view()],
    ),
    exportGauges(
      registry,
      { prefix: 'flink_jobmanager_', labels: { host: () => host }, readings: OF_CLUSTER },
      ifLeading,
    ),
    exportGauges(registry, { prefix: 'flink_jobmanager_job_', labels: jobLabels, readings: OF_JOB }, () =>
      // A leader that has not read the log yet would report that the job has never restarted.
      ifLeading().filter(({ status }) => status.jobId !== undefined),
    ),
  ];
  return () => removals.forEach((remove) => remove());
}

/**
 * A standby does not lead, nor does the old revision in an upgrade once it has stopped or been fenced out.
 */
function leads({ state, ticket, log }: JobStatus): boolean {
  if (ticket === undefined || state === 'standby' || state === 'stopped') return false;
  return ticket >= (log?.holder?.ticket ?? ticket);
}

function timeIn({ status, now, changedAt }: JobView, state: JobStatus['state']): number {
  return status.state === state ? now - changedAt : 0;
}

function unlessEnded({ status }: JobView, value: number): number {
  return hasEnded(status.state) ? NONE : value;
}

function ofLast(read: (checkpoint: CheckpointView) => number): (view: JobView) => number {
  return ({ checkpoints }) => {
    const last = checkpoints.history.find(({ status }) => status === 'completed');
    return last ? read(last) : NONE;
  };
}

function durationOf({ triggeredAt, endedAt = triggeredAt }: CheckpointView): number {
  return endedAt - triggeredAt;
}
