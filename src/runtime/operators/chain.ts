// A chain's steps call each other directly, on the stack of one task. A batch enters each step through the
// `input` that `buildChain` wraps around it, and passes `StepCalls` (which names the step in errors),
// `StepProgress` (key types and late records) and the operator. The operator emits to its `StepOutputs`, whose
// readers are the inputs of the chained steps and the record writers of the edges. Consecutive stateless steps form a
// `Segment`, which the first of them runs in place of its operator.

import { precedesWatermarks } from '../../graph/event-time.js';
import type { Chain, Edge, Plan, PlannedStep } from '../../graph/plan.js';
import { isCompiling } from '../../support/generated-code.js';
import { itemAt } from '../../support/lists.js';
import type { KeyedBackend } from '../state/backend.js';
import { runAs } from './code-origin.js';
import { WatermarksOperator } from './event-time/watermarks.js';
import { recordCountOf } from '../batch/batch.js';
import type {
  OperatorInput,
  Operator,
  OperatorSetup,
  Output,
  Outputs,
  StepCounters,
  TaskServices,
  Work,
} from './operator.js';
import { StepOutputs, type Reader } from './outputs.js';
import { createFunctionOperator } from './process/create.js';
import { StepProgress } from './progress/step-progress.js';
import { Segment, segmentFrom, type SegmentStep } from './segment.js';
import { SourceOperator } from './source.js';
import { FilterOperator, FlatMapOperator, MapOperator } from './stateless.js';
import { StepCalls } from './step-calls.js';
import { Tap } from './tap.js';
import { UserMetrics } from './user-metrics.js';
import { createWindowingOperator } from './windows/create.js';

export interface RunningStep {
  readonly step: PlannedStep;
  readonly operator: Operator;
  /** `input` wraps the operator. It counts the records that pass, and names the step in errors. */
  readonly input: OperatorInput;
  readonly next: Outputs;
  readonly progress: StepProgress;
  /** Only a step with keyed state has a backend. */
  readonly backend: KeyedBackend | undefined;
  readonly metrics: UserMetrics;
  readonly counters: StepCounters;
  /** The tap is on the step's main output or, for a sink, on its input. */
  readonly tap: Tap;
}

export interface RunningChain {
  /** The head takes the records from the chain's source or input gate. */
  readonly head: OperatorInput;
  /** Each step is listed after the steps that it calls. */
  readonly steps: readonly RunningStep[];
  readonly calls: StepCalls;
}

export interface ChainContext {
  readonly task: TaskServices;
  /** Returns the sending end of an edge to another chain. */
  readonly writerFor: (edge: Edge) => OperatorInput;
  readonly backendFor: (step: PlannedStep) => KeyedBackend;
}

/** Creates a chain's operators, and connects them by plain calls. */
export function buildChain(plan: Plan, chain: Chain, context: ChainContext): RunningChain {
  const steps: RunningStep[] = [];
  const calls = new StepCalls();
  const fused = new Set<PlannedStep>();

  const readersOf = ({ id, chained }: PlannedStep): Reader[] => [
    ...plan.edges
      .filter(({ fromStep }) => fromStep === id)
      .map((edge) => ({ input: context.writerFor(edge), side: edge.side, borrows: true })),
    ...chained
      .map((next) => itemAt(plan.steps, next))
      .map((next) => ({
        input: build(next),
        side: next.readsSide,
        borrows: next.operation.kind === 'filter',
      })),
  ];

  const build = (step: PlannedStep): OperatorInput => {
    const members = isCompiling() && !fused.has(step) ? segmentFrom(plan, step) : [];
    for (const member of members) fused.add(member);
    const tap = new Tap();
    const counters = newStepCounters();
    const next = new StepOutputs(readersOf(step), tap, counters);
    const metrics = new UserMetrics(step.name, (message) => context.task.warn(message));
    let backend: KeyedBackend | undefined;
    const asStep = (work: () => Work): Work =>
      calls.work(step, () => (backend ? withBackend(backend, work) : work()));
    const task: TaskServices = {
      ...context.task,
      schedule: (time, work) => context.task.schedule(time, () => asStep(work)),
      post: (work) => context.task.post(() => asStep(work)),
    };
    const keyedStates = (): KeyedBackend => (backend ??= context.backendFor(step));
    const feedsWatermarks = precedesWatermarks(plan, step);
    const setup = { step, task, next, metrics, counters, keyedStates, feedsWatermarks };
    const operator = runAs(step, () => createOperator(setup));
    const progress = new StepProgress(step, task, counters);
    const running = { step, operator, next, progress, backend, metrics, tap, counters };
    const runningOf = (member: PlannedStep): SegmentStep =>
      steps.find((each) => each.step === member) ?? running;
    const target: Output = members.length > 0 ? new Segment(members.map(runningOf), calls) : operator;
    const input: OperatorInput = {
      process: (batch) =>
        asStep(() => {
          counters.recordsIn += recordCountOf(batch);
          if (batch.keys) backend?.prefetch(batch.keys);
          return step.operation.kind === 'sink' ? tap.pass(batch, target) : progress.pass(batch, target);
        }),
      advance: (watermark) =>
        asStep(() => {
          counters.inputWatermark = Math.max(counters.inputWatermark, watermark);
          return target.advance(progress.advance(watermark));
        }),
      setIdle: (isIdle) => (operator.setIdle ? operator.setIdle(isIdle) : next.setIdle(isIdle)),
    };
    steps.push({ ...running, input });
    return input;
  };
  return { head: build(itemAt(plan.steps, chain.steps[0])), steps, calls };
}

function newStepCounters(): StepCounters {
  const watermarks = { inputWatermark: -Infinity, outputWatermark: -Infinity };
  return { recordsIn: 0, recordsOut: 0, lateRecords: 0, ...watermarks, isIdle: false };
}

function createOperator(setup: OperatorSetup): Operator {
  const { step, next } = setup;
  const { operation } = step;
  switch (operation.kind) {
    case 'source':
      return new SourceOperator(operation.source, setup);
    case 'iterate':
      return next;
    case 'map':
      return new MapOperator(operation.map, next);
    case 'filter':
      return new FilterOperator(operation.keep, next);
    case 'flatMap':
      return new FlatMapOperator(operation.expand, next);
    case 'watermarks':
      return new WatermarksOperator(operation, setup);
    case 'process':
    case 'async':
    case 'sink':
      return createFunctionOperator(operation, setup);
    case 'window':
    case 'intervalJoin':
      return createWindowingOperator(operation, setup);
  }
}

/**
 * A step holds no value of its state while it yields, so that is when its backend may trim its cache or pause
 * the step.
 */
function* withBackend(backend: KeyedBackend, begin: () => Work): Work {
  while (backend.pause) yield backend.pause;
  const work = begin();
  try {
    for (let step = work.next(); !step.done;) {
      backend.trim();
      const failure = yield* outcomeOf(step.value);
      while (backend.pause) yield backend.pause;
      step = failure ? work.throw(failure.error) : work.next();
    }
    backend.trim();
  } finally {
    work.return();
  }
}

function* outcomeOf(
  awaited: Promise<unknown> | undefined,
): Generator<Promise<unknown> | undefined, { error: unknown } | undefined, void> {
  try {
    yield awaited;
    return undefined;
  } catch (error) {
    return { error };
  }
}
