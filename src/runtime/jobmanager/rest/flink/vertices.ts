// Serves Flink's routes for the metrics, watermarks and back-pressure of a vertex, which is a chain.
import type { Request, Router } from 'express';
import { HttpError } from '../../../../network/http-server.js';
import type { ChainView, Flow, JobView, SubtaskView } from '../../../../rest/job-view.js';
import { InputError } from '../../../../support/errors.js';
import { sumOf } from '../../../../support/lists.js';
import type { RestContext } from '../context.js';
import { listIn, readRoutes, wholeNumber } from './reads.js';

/** Flink reports Java's Long.MIN_VALUE before the first watermark. */
const NO_WATERMARK = -(2 ** 63);
const LONG_MAX = 2n ** 63n - 1n;
const BACK_PRESSURE = { okUpTo: 0.1, lowUpTo: 0.5 } as const;

type Metric = (subtask: SubtaskView) => number;

const METRICS = new Map<string, Metric>([
  ...flowMetrics('numRecordsIn', ({ recordsIn }) => recordsIn),
  ...flowMetrics('numRecordsOut', ({ recordsOut }) => recordsOut),
  ...flowMetrics('numBytesIn', ({ bytesIn }) => bytesIn),
  ...flowMetrics('numBytesOut', ({ bytesOut }) => bytesOut),
  ['currentInputWatermark', ({ watermark }) => watermark ?? NO_WATERMARK],
  ['busyTimeMsPerSecond', ({ load }) => Math.round(load.busy * 1_000)],
  ['idleTimeMsPerSecond', ({ load }) => Math.round(load.idle * 1_000)],
  ['backPressuredTimeMsPerSecond', ({ load }) => Math.round(load.backPressured * 1_000)],
  ['accumulateBusyTimeMs', ({ spentMs }) => Math.round(spentMs.busy)],
  ['accumulateIdleTimeMs', ({ spentMs }) => Math.round(spentMs.idle)],
  ['accumulateBackPressuredTimeMs', ({ spentMs }) => Math.round(spentMs.backPressured)],
]);

const AGGREGATES = new Map<string, (values: readonly number[]) => number>([
  ['min', (values) => Math.min(...values)],
  ['max', (values) => Math.max(...values)],
  ['avg', mean],
  ['sum', (values) => sumOf(values, (value) => value)],
  ['skew', skewPercent],
]);

export function vertexRoutes(context: RestContext): Router {
  return readRoutes(context, {
    '/vertices/:vertex/metrics': (view, request) => metrics(chainIn(view, request), listIn(request, 'get')),
    '/vertices/:vertex/subtasks/metrics': (view, request) =>
      aggregatedMetrics(chainIn(view, request), request),
    '/vertices/:vertex/watermarks': (view, request) => watermarks(chainIn(view, request)),
    '/vertices/:vertex/backpressure': (view, request) => backPressure(chainIn(view, request), view.now),
  });
}

function chainIn({ chains }: JobView, { params }: Request): ChainView {
  const chain = chains.find(({ vertexId }) => vertexId === params.vertex);
  if (!chain) throw new HttpError(404, `The job has no vertex ${String(params.vertex)}.`);
  return chain;
}

/** As in Flink, an unknown metric name is ignored. */
function metrics({ subtasks }: ChainView, wanted: readonly string[] | undefined): object[] {
  const values = new Map<string, number>(
    subtasks.flatMap((it) =>
      [...METRICS].map(([name, read]) => [`${it.subtask}.${name}`, read(it)] as const),
    ),
  );
  if (!wanted) return [...values.keys()].map((id) => ({ id }));
  return wanted.flatMap((id) => {
    const value = values.get(id);
    return value === undefined ? [] : [{ id, value: asJavaText(value) }];
  });
}

function aggregatedMetrics(chain: ChainView, request: Request): object[] {
  const wanted = listIn(request, 'get');
  if (!wanted) return [...METRICS.keys()].map((id) => ({ id }));

  const aggregates = (listIn(request, 'agg') ?? [...AGGREGATES.keys()]).map((given) => {
    const name = given.toLowerCase();
    const aggregate = AGGREGATES.get(name);
    if (!aggregate) throw new InputError(`agg: ${given} is none of ${[...AGGREGATES.keys()].join(', ')}.`);
    return { name, aggregate };
  });
  const subtasks = chosenSubtasks(chain, listIn(request, 'subtasks'));
  return wanted.flatMap((id) => {
    const read = METRICS.get(id);
    if (!read || subtasks.length === 0) return [];
    const values = subtasks.map(read);
    return [
      { id, ...Object.fromEntries(aggregates.map(({ name, aggregate }) => [name, aggregate(values)])) },
    ];
  });
}

/** Each of `ranges` has a form such as `3` or `0-2`. */
function chosenSubtasks(
  { subtasks }: ChainView,
  ranges: readonly string[] | undefined,
): readonly SubtaskView[] {
  if (!ranges) return subtasks;
  const bounds = ranges.map((range) => range.split('-').map((bound) => wholeNumber('subtasks', bound)));
  return subtasks.filter(({ subtask }) =>
    bounds.some(([first = 0, last = first]) => subtask >= first && subtask <= last),
  );
}

function watermarks(chain: ChainView): object[] {
  const known = chain.subtasks.filter(({ state }) => state !== 'waiting');
  return metrics(
    chain,
    known.map(({ subtask }) => `${subtask}.currentInputWatermark`),
  );
}

function backPressure({ subtasks }: ChainView, now: number): object {
  return {
    status: 'ok',
    ...levelOf(Math.max(...subtasks.map(({ load }) => load.backPressured))),
    'end-timestamp': now,
    subtasks: subtasks.map(({ subtask, load }) => ({
      subtask,
      ...levelOf(load.backPressured),
      ratio: load.backPressured,
      idleRatio: load.idle,
      busyRatio: load.busy,
    })),
  };
}

/** Returns the level under both its current field name and its deprecated one. */
function levelOf(ratio: number): object {
  const level = ratio <= BACK_PRESSURE.okUpTo ? 'ok' : ratio <= BACK_PRESSURE.lowUpTo ? 'low' : 'high';
  return { backpressureLevel: level, 'backpressure-level': level };
}

function flowMetrics(name: string, flowOf: (subtask: SubtaskView) => Flow): [string, Metric][] {
  return [
    [name, (subtask) => flowOf(subtask).total],
    [`${name}PerSecond`, (subtask) => flowOf(subtask).perSecond],
  ];
}

/** JavaScript would round the last digits of a large whole number, and Java could not read it as a long. */
function asJavaText(value: number): string {
  if (!Number.isInteger(value)) return String(value);
  return String(value >= 2 ** 63 ? LONG_MAX : BigInt(value));
}

function mean(values: readonly number[]): number {
  return sumOf(values, (value) => value) / values.length;
}

/** Returns the mean distance from the mean, in percent of the mean. */
function skewPercent(values: readonly number[]): number {
  const center = mean(values);
  if (center === 0) return 0;
  return Math.min(100, Math.abs(mean(values.map((value) => Math.abs(value - center))) / center) * 100);
}
