import { createHash } from 'node:crypto';
import { InputError } from '../support/errors.js';
import { itemAt } from '../support/lists.js';
import type { JobGraph, Step } from './graph.js';
import type { Chain, Edge, Plan, PlannedStep } from './plan.js';
import { assignUids, kindOf } from './uids.js';

export interface Scale {
  readonly parallelism: number;
  readonly maxParallelism: number;
}

export function planJob(graph: JobGraph, { parallelism, maxParallelism }: Scale): Plan {
  const parallelismOf = (id: number): number => itemAt(graph.steps, id).parallelism ?? parallelism;
  /** The step that calls this one directly, if there is one. */
  const callerOf = ({ id, inputs: [input, ...others] }: Step): number | undefined => {
    if (input?.partitioning.kind !== 'forward' || others.length > 0) return undefined;
    return parallelismOf(input.from) === parallelismOf(id) ? input.from : undefined;
  };

  const uids = assignUids(graph.steps);
  const steps = graph.steps.map(({ id, name, uid, operation, origin }): PlannedStep => {
    return {
      id,
      uid: itemAt(uids, id),
      name: name ?? uid ?? kindOf(operation),
      parallelism: parallelismOf(id),
      operation,
      origin,
      chained: graph.steps.filter((step) => callerOf(step) === id).map((step) => step.id),
    };
  });
  checkRunnable(graph, steps, maxParallelism);

  const heads = graph.steps.filter((step) => callerOf(step) === undefined);
  const chains = heads.map((head, id) => chainFrom(head.id, id, steps));
  const edges = heads
    .flatMap((head, toChain) => head.inputs.map((input) => ({ head, toChain, input })))
    .map(({ head, toChain, input: { from, partitioning } }, id): Edge => {
      const needsSpreading =
        partitioning.kind === 'forward' && parallelismOf(from) !== parallelismOf(head.id);
      return {
        id,
        fromStep: from,
        fromChain: chains.findIndex((chain) => chain.steps.includes(from)),
        toChain,
        partitioning: needsSpreading ? { kind: 'rebalance' } : partitioning,
      };
    });

  return {
    jobName: graph.name,
    steps,
    chains,
    edges,
    slots: Math.max(...chains.map((chain) => chain.parallelism)),
    maxParallelism,
    fingerprint: fingerprintOf(steps, edges, maxParallelism),
  };
}

function chainFrom(head: number, id: number, steps: readonly PlannedStep[]): Chain {
  const calledBy = (step: number): number[] =>
    itemAt(steps, step).chained.flatMap((next) => [next, ...calledBy(next)]);
  const members = [head, ...calledBy(head)] as const;
  return {
    id,
    name: members.map((member) => itemAt(steps, member).name).join(' -> '),
    parallelism: itemAt(steps, head).parallelism,
    steps: members,
  };
}

function checkRunnable(graph: JobGraph, steps: readonly PlannedStep[], maxParallelism: number): void {
  if (steps.length === 0) throw new InputError('The job has no source. Start it with env.from(…).');
  if (!steps.some(({ operation }) => operation.kind === 'sink')) {
    throw new InputError(
      'The job has no sink, so its results would be lost. End it with .print() or .to(…).',
    );
  }

  const timed = new Set<number>();
  for (const { id, name, parallelism, operation } of steps) {
    if (parallelism > maxParallelism) {
      throw new InputError(
        `Step "${name}" has parallelism ${parallelism}, but maxParallelism is ${maxParallelism}. Lower the former.`,
      );
    }

    const getsTime = itemAt(graph.steps, id).inputs.some(({ from }) => timed.has(from));
    if (operation.kind === 'window' && operation.assigner.time === 'event' && !getsTime) {
      throw new InputError(
        `Step "${name}" has windows in event time, but its records have no time. Add .withWatermarks({ timestamp }) before keyBy, or give the windows { time: 'processing' }.`,
      );
    }
    // A process step gives its timer's time to what it emits from there.
    if (getsTime || operation.kind === 'watermarks' || operation.kind === 'process') timed.add(id);
  }
}

function fingerprintOf(
  steps: readonly PlannedStep[],
  edges: readonly Edge[],
  maxParallelism: number,
): string {
  const shape = [
    maxParallelism,
    steps.map(({ uid, parallelism, operation, chained }) => [
      uid,
      parallelism,
      kindOf(operation),
      chained,
      operation.kind === 'window' ? operation.assigner : null,
    ]),
    edges.map(({ fromStep, toChain, partitioning }) => [fromStep, toChain, partitioning.kind]),
  ];
  return createHash('sha256').update(JSON.stringify(shape)).digest('hex').slice(0, 16);
}
