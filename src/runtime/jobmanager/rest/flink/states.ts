// Maps the states of the job and its tasks to Flink's.
import { hasEnded, type JobState } from '../../../../rest/job-status.js';
import type { ChainView, JobView, SubtaskView } from '../../../../rest/job-view.js';
import type { RestContext } from '../context.js';

export const FLINK_JOB_STATES = [
  'INITIALIZING',
  'CREATED',
  'RUNNING',
  'FAILING',
  'FAILED',
  'CANCELLING',
  'CANCELED',
  'FINISHED',
  'RESTARTING',
  'SUSPENDED',
  'RECONCILING',
] as const;

/** A vertex has the first of these states that any of its subtasks has. */
const FLINK_TASK_STATES = [
  'FAILED',
  'CANCELING',
  'CANCELED',
  'RUNNING',
  'INITIALIZING',
  'DEPLOYING',
  'SCHEDULED',
  'RECONCILING',
  'CREATED',
  'FINISHED',
] as const;

type FlinkTaskState = (typeof FLINK_TASK_STATES)[number];

export const JOB_STATES = {
  loading: 'INITIALIZING',
  standby: 'INITIALIZING',
  starting: 'CREATED',
  running: 'RUNNING',
  restarting: 'RESTARTING',
  stopped: 'FINISHED',
  finished: 'FINISHED',
  failed: 'FAILED',
  canceled: 'CANCELED',
} as const satisfies Record<JobState, (typeof FLINK_JOB_STATES)[number]>;

const TASK_STATES: Record<SubtaskView['state'], FlinkTaskState> = {
  waiting: 'CREATED',
  starting: 'INITIALIZING',
  running: 'RUNNING',
  drained: 'FINISHED',
  canceled: 'CANCELED',
  failed: 'FAILED',
};

const STATES_AT_THE_END: Partial<Record<JobState, FlinkTaskState>> = {
  stopped: 'FINISHED',
  finished: 'FINISHED',
  failed: 'FAILED',
  canceled: 'CANCELED',
};

/** The job has no id, and so is not listed, until the fence is taken. */
export function jobIdOf({ jobManager }: RestContext): string | undefined {
  return jobManager.logState?.jobId;
}

export function taskStatesOf({ status }: JobView, { subtasks }: ChainView): FlinkTaskState[] {
  return subtasks.map(({ state }) => STATES_AT_THE_END[status.state] ?? TASK_STATES[state]);
}

export function vertexStateOf(view: JobView, chain: ChainView): FlinkTaskState {
  const states = taskStatesOf(view, chain);
  return FLINK_TASK_STATES.find((state) => states.includes(state)) ?? 'CREATED';
}

export function countByState(states: readonly FlinkTaskState[]): Record<string, number> {
  return Object.fromEntries(
    FLINK_TASK_STATES.map((counted) => [counted, states.filter((state) => state === counted).length]),
  );
}

export function timesOf({ status, startedAt, changedAt, now }: JobView): object {
  const endedAt = hasEnded(status.state) ? changedAt : undefined;
  return { 'start-time': startedAt, 'end-time': endedAt ?? -1, duration: (endedAt ?? now) - startedAt };
}
