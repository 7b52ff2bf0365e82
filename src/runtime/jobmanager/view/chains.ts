// Builds the view of the job's graph from what its tasks have reported.
import { vertexIdOf } from '../../../graph/hex-ids.js';
import { taskKey, type Chain, type Plan, type PlannedStep } from '../../../graph/plan.js';
import { hasEnded, type JobState } from '../../../rest/job-status.js';
import type { ChainView, EdgeView, Flow, StepView, SubtaskView } from '../../../rest/job-view.js';
import { itemAt, sumOf, upTo } from '../../../support/lists.js';
import type { HeldTask, StepMetrics } from '../../control/messages.js';
import { userPlaceIn } from '../../loader/job-failure.js';
import type { LoadedJob } from '../decide/job.js';
import type { TaskManagerInfo } from '../decide/placement.js';
import { UNKEYED_KINDS } from '../decide/state-check.js';
import type { Progress } from '../progress.js';
import type { ReportedTask } from './task-reports.js';

const AT_REST = { busy: 0, backPressured: 0, idle: 1 };
const NO_TIME = { busy: 0, backPressured: 0, idle: 0 };

interface AssignedTask extends HeldTask {
  readonly taskManager: string;
}

interface Subtask {
  readonly subtask: number;
  readonly state: SubtaskView['state'];
  readonly held: AssignedTask | undefined;
  readonly report: ReportedTask | undefined;
  /**
   * Whether the report is from the running attempt. If it is not, its counts are shown but its rates are
   * stale.
   */
  readonly isLive: boolean;
}

export function chainViews(
  job: LoadedJob,
  progress: Progress,
  taskManagers: readonly TaskManagerInfo[],
): ChainView[] {
  const { plan } = job;
  const assigned =
    hasEnded(progress.state) || progress.state === 'standby' ? undefined : assignedTasksOf(taskManagers);
  const hasWatermarks = plan.steps.some(({ operation }) => operation.kind === 'watermarks');
  return plan.chains.map((chain) => {
    const subtasks = subtasksOf(chain, progress, assigned);
    return {
      id: chain.id,
      vertexId: vertexIdOf(plan, chain),
      name: chain.name,
      parallelism: chain.parallelism,
      steps: chain.steps.map((id, index) => stepView(job, itemAt(plan.steps, id), index, subtasks)),
      subtasks: subtasks.map((subtask) => subtaskView(subtask, hasWatermarks)),
    };
  });
}

export function edgeViews({ edges }: Plan): EdgeView[] {
  return edges.map(({ id, fromChain, toChain, partitioning: { kind }, feedback }) => {
    return { id, fromChain, toChain, partitioning: kind === 'key' ? 'hash' : kind, feedback };
  });
}

/** The newest attempt of each task wins, since an older one may still be cancelling somewhere. */
function assignedTasksOf(taskManagers: readonly TaskManagerInfo[]): Map<string, AssignedTask> {
  const all = taskManagers.flatMap(({ hello, tasks }) =>
    tasks.map((task) => ({ ...task, taskManager: hello.name })),
  );
  return new Map(all.sort((a, b) => a.attempt - b.attempt).map((task) => [taskKey(task), task]));
}

function subtasksOf(
  chain: Chain,
  progress: Progress,
  assigned: Map<string, AssignedTask> | undefined,
): Subtask[] {
  return upTo(chain.parallelism).map((subtask) => {
    const id = { chain: chain.id, subtask };
    const held = assigned?.get(taskKey(id));
    const report = progress.tasks.get(id);
    const blamed = progress.failures.view[0];
    const isBlamed = blamed?.chain === chain.id && blamed.subtask === subtask;
    const state = held?.state ?? stateWithoutSlot(progress.state, isBlamed);
    const isLive = (state === 'running' || state === 'drained') && held?.attempt === report?.attempt;
    return { subtask, state, held, report, isLive };
  });
}

function stateWithoutSlot(job: JobState, isBlamed: boolean): SubtaskView['state'] {
  if (job === 'finished') return 'drained';
  if (job === 'failed' && isBlamed) return 'failed';
  return hasEnded(job) ? 'canceled' : 'waiting';
}

function subtaskView({ subtask, state, held, report, isLive }: Subtask, hasWatermarks: boolean): SubtaskView {
  const activity = report?.activity;
  const live = isLive ? activity : undefined;
  return {
    subtask,
    state,
    taskManager: held?.taskManager,
    attempt: held?.attempt ?? report?.attempt,
    recordsIn: flow(report?.recordsIn, live?.perSecond.recordsIn),
    recordsOut: flow(report?.recordsOut, live?.perSecond.recordsOut),
    bytesIn: flow(activity?.bytesIn, live?.perSecond.bytesIn),
    bytesOut: flow(activity?.bytesOut, live?.perSecond.bytesOut),
    load: live?.load ?? AT_REST,
    spentMs: activity?.spentMs ?? NO_TIME,
    watermark: Number.isFinite(report?.watermark) ? report?.watermark : undefined,
    watermarkMovedAt: report?.watermarkMovedAt,
    idle: live?.idle,
    slowestInput: hasWatermarks ? live?.slowestInput : undefined,
    timeProblem: isLive ? report?.timeProblem : undefined,
    backlog: live?.backlog,
  };
}

function stepView(job: LoadedJob, step: PlannedStep, index: number, subtasks: readonly Subtask[]): StepView {
  const { id, uid, name, operation, origin } = step;
  const reportsOf = (some: readonly Subtask[]): StepMetrics[] =>
    some.flatMap(({ report }) => report?.activity?.steps[index] ?? []);
  const all = reportsOf(subtasks);
  const live = reportsOf(subtasks.filter(({ isLive }) => isLive));
  const flowOf = (field: 'recordsIn' | 'recordsOut'): Flow => ({
    total: sumOf(all, (report) => report[field]),
    perSecond: sumOf(live, ({ perSecond }) => perSecond[field]),
  });
  const keyed = (job.states[id] ?? []).filter(({ kind }) => !UNKEYED_KINDS.has(kind) && kind !== 'timers');
  return {
    id,
    uid,
    name,
    kind: operation.kind,
    origin: userPlaceIn(origin) ?? '',
    keyedStates: keyed.length > 0 ? keyed.map((state) => state.name) : undefined,
    recordsIn: flowOf('recordsIn'),
    recordsOut: flowOf('recordsOut'),
    lateRecords: sumOf(all, ({ lateRecords }) => lateRecords),
  };
}

function flow(total = 0, perSecond = 0): Flow {
  return { total, perSecond };
}
