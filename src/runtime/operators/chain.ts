import type { Chain, Plan, PlannedStep } from '../../graph/plan.js';
import { itemAt } from '../../support/lists.js';
import { StepError } from '../loader/job-failure.js';
import type { Batch, Operator, Output, TaskServices, Work } from './operator.js';
import { ProcessOperator } from './process.js';
import { SinkOperator } from './sink.js';
import { FanOut, FilterOperator, FlatMapOperator, MapOperator } from './stateless.js';
import { WatermarksOperator } from './watermarks.js';
import { WindowOperator } from './window.js';

export interface RunningStep {
  readonly step: PlannedStep;
  readonly operator: Operator;
}

export interface RunningChain {
  /** Takes what the chain's source or edges bring. */
  readonly head: Output;
  readonly steps: readonly RunningStep[];
}

/** Joins a chain's steps by plain calls. `edgesFrom` gives the outputs that lead on to other chains. */
export function buildChain(
  plan: Plan,
  chain: Chain,
  task: TaskServices,
  edgesFrom: (step: PlannedStep) => Output[],
): RunningChain {
  const steps: RunningStep[] = [];

  const build = (id: number): Output => {
    const step = itemAt(plan.steps, id);
    const outputs = [...edgesFrom(step), ...step.chained.map(build)];
    const next = outputs.length === 1 ? itemAt(outputs, 0) : new FanOut(outputs);
    const operator = createOperator(step, servicesFor(step, task), next);
    steps.push({ step, operator });
    return {
      process: (batch: Batch) => blaming(step, () => operator.process(batch)),
      advance: (watermark: number) => blaming(step, () => operator.advance(watermark)),
    };
  };
  return { head: build(chain.steps[0]), steps };
}

function createOperator(step: PlannedStep, task: TaskServices, next: Output): Operator {
  const { operation } = step;
  switch (operation.kind) {
    case 'source':
      return next;
    case 'map':
      return new MapOperator(operation.map, next);
    case 'filter':
      return new FilterOperator(operation.keep, next);
    case 'flatMap':
      return new FlatMapOperator(operation.expand, next);
    case 'watermarks':
      return new WatermarksOperator(operation, task, next);
    case 'process':
      return new ProcessOperator(operation.setUp, task, next);
    case 'window':
      return new WindowOperator(operation, task, next);
    case 'sink':
      return new SinkOperator(operation.sink, task.connectorContext(step), task.counters);
  }
}

function servicesFor(step: PlannedStep, task: TaskServices): TaskServices {
  return { ...task, schedule: (time, work) => task.schedule(time, () => blaming(step, work)) };
}

function* blaming(step: PlannedStep, work: () => Work): Work {
  try {
    yield* work();
  } catch (error) {
    throw StepError.of(error, step);
  }
}
