// Exports the metrics of a TaskManager's tasks and their steps under Flink's names.
import type { Registry } from 'prom-client';
import { exportGauges, oncePerScrape, type GaugeTable, type Reading } from '../../support/gauges.js';
import { itemAt } from '../../support/lists.js';
import type { StepMetrics, TaskMetrics } from '../control/messages.js';
import type { ChainNames, Named } from './names.js';

/** Flink's watermarks are Java longs, whose two ends stand for "none yet" and "the end of time". */
const LONG_MAX = 2 ** 63;
const NANOS_PER_MS = 1e6;
/** Flink calls back-pressure high above this share. */
const BACK_PRESSURED_SHARE = 0.5;

export interface LabelledTask {
  readonly host: string;
  readonly taskManager: string;
  readonly job: Named;
  readonly chain: ChainNames;
  readonly metrics: TaskMetrics;
}

interface LabelledStep extends LabelledTask {
  readonly names: Named;
  readonly step: StepMetrics;
  /** Only a chain's head can have two inputs. */
  readonly inputWatermarks: TaskMetrics['inputWatermarks'];
}

const TASK_LABELS: GaugeTable<LabelledTask>['labels'] = {
  host: ({ host }) => host,
  tm_id: ({ taskManager }) => taskManager,
  job_id: ({ job }) => job.id,
  job_name: ({ job }) => job.name,
  task_id: ({ chain }) => chain.id,
  task_name: ({ chain }) => chain.name,
  task_attempt_id: ({ job, chain, metrics }) =>
    [job.id, chain.id, metrics.subtask, metrics.attempt].join('_'),
  task_attempt_num: ({ metrics }) => metrics.attempt,
  subtask_index: ({ metrics }) => metrics.subtask,
};

const OF_TASK: readonly Reading<TaskMetrics>[] = [
  ...countAndRate('numRecordsIn', 'Records read or received', 'recordsIn'),
  ...countAndRate('numRecordsOut', 'Records handed to other tasks and to sinks', 'recordsOut'),
  ...countAndRate('numBytesIn', 'Bytes received from other threads', 'bytesIn'),
  ...countAndRate('numBytesOut', 'Bytes sent to other threads', 'bytesOut'),
  ['currentInputWatermark', 'How far event time has come.', ({ watermark }) => asLong(watermark)],
  [
    'isBackPressured',
    'Is 1 if it mostly waits for its receivers.',
    ({ load }) => Number(load.backPressured > BACK_PRESSURED_SHARE),
  ],
  [
    'backPressuredTimeMsPerSecond',
    'Time spent waiting for receivers.',
    ({ load }) => load.backPressured * 1_000,
  ],
  ['busyTimeMsPerSecond', 'Time spent in its own steps.', ({ load }) => load.busy * 1_000],
  ['idleTimeMsPerSecond', 'Time spent waiting for input.', ({ load }) => load.idle * 1_000],
  [
    'checkpointAlignmentTime',
    "Nanoseconds from the last checkpoint's first barrier until its snapshot.",
    ({ lastCheckpoint }) => (lastCheckpoint?.alignmentMs ?? 0) * NANOS_PER_MS,
  ],
  [
    'checkpointStartDelayNanos',
    "Nanoseconds until the last checkpoint's first barrier arrived.",
    ({ lastCheckpoint }) => (lastCheckpoint?.startDelayMs ?? 0) * NANOS_PER_MS,
  ],
];

const OF_STEP: readonly Reading<StepMetrics>[] = [
  ...countAndRate('numRecordsIn', 'Records that the step was given', 'recordsIn'),
  ...countAndRate('numRecordsOut', 'Records that the step emitted', 'recordsOut'),
  ['currentInputWatermark', 'The last watermark that it was given.', (step) => asLong(step.inputWatermark)],
  ['currentOutputWatermark', 'The last watermark that it sent.', (step) => asLong(step.outputWatermark)],
  ['numLateRecordsDropped', 'Records dropped because their window had ended.', (step) => step.lateRecords],
];

const OF_INPUTS: readonly Reading<LabelledStep>[] = [
  [
    'currentInput1Watermark',
    'The watermark of the first of two inputs.',
    ({ inputWatermarks: both }) => both && asLong(both[0]),
  ],
  [
    'currentInput2Watermark',
    'The watermark of the second of two inputs.',
    ({ inputWatermarks: both }) => both && asLong(both[1]),
  ],
];

const TASKS: GaugeTable<LabelledTask> = {
  prefix: 'flink_taskmanager_job_task_',
  labels: TASK_LABELS,
  readings: OF_TASK.map(([name, help, read]) => [name, help, ({ metrics }) => read(metrics)]),
};

const STEPS: GaugeTable<LabelledStep> = {
  prefix: 'flink_taskmanager_job_task_operator_',
  labels: { ...TASK_LABELS, operator_id: ({ names }) => names.id, operator_name: ({ names }) => names.name },
  readings: [
    ...OF_STEP.map(([name, help, read]): Reading<LabelledStep> => [name, help, ({ step }) => read(step)]),
    ...OF_INPUTS,
  ],
};

export function exportFlinkTaskMetrics(registry: Registry, read: () => readonly LabelledTask[]): void {
  const tasks = oncePerScrape(read);
  exportGauges(registry, TASKS, tasks);
  exportGauges(registry, STEPS, () => tasks().flatMap(stepsOf));
}

function stepsOf(task: LabelledTask): LabelledStep[] {
  return task.metrics.steps.map((step, index) => ({
    ...task,
    names: itemAt(task.chain.steps, index),
    step,
    inputWatermarks: index === 0 ? task.metrics.inputWatermarks : undefined,
  }));
}

type Counted<Field extends string> = Record<Field, number> & { readonly perSecond: Record<Field, number> };

function countAndRate<Field extends string>(
  name: string,
  what: string,
  field: Field,
): Reading<Counted<Field>>[] {
  return [
    [name, `${what}.`, (counted) => counted[field]],
    [`${name}PerSecond`, `${what}, a second.`, ({ perSecond }) => perSecond[field]],
  ];
}

function asLong(watermark: number): number {
  return Math.min(Math.max(watermark, -LONG_MAX), LONG_MAX);
}
