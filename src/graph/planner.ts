import { createHash } from 'node:crypto';
import { InputError } from '../support/errors.js';
import { itemAt } from '../support/lists.js';
import type { JobGraph, Operation, Step } from '../api/graph.js';
import { loopFlagsOf, loopsOf, needsEdgeAfterLoop } from './loops.js';
import type { Chain, Edge, Plan, PlannedStep } from './plan.js';
import { assignUids, kindOf, nameOf } from './uids.js';
import { withUsedFields } from './used-fields/used-fields.js';
import { windowingError, windowingSettings, type WindowingOperation } from '../api/windows/operations.js';

const DEFAULT_GROUP = 'default';

export interface Scale {
  readonly parallelism: number;
  readonly maxParallelism: number;
}

interface PlanSettings extends Scale {
  readonly checkpoints?: { readonly unaligned: boolean };
}

export function planJob(graph: JobGraph, settings: PlanSettings): Plan {
  // The used fields are added last, so that the fingerprint does not depend on them.
  return withUsedFields(planChains(graph, settings), settings.checkpoints?.unaligned ?? false);
}

function planChains(graph: JobGraph, { parallelism, maxParallelism }: Scale): Plan {
  const parallelismOf = (id: number): number => itemAt(graph.steps, id).parallelism ?? parallelism;
  const groups = slotGroupsOf(graph.steps);
  const loops = loopsOf(graph.steps);
  /** Returns the step that calls this one directly, or undefined if this one is the head of a chain. */
  const callerOf = ({ id, chaining, inputs: [input, ...others] }: Step): number | undefined => {
    if (input?.partitioning.kind !== 'forward' || others.length > 0) return undefined;
    if (chaining !== undefined || itemAt(graph.steps, input.from).chaining === 'alone') return undefined;
    if (needsEdgeAfterLoop(loops, input.from, id)) return undefined;
    const canChain = parallelismOf(input.from) === parallelismOf(id) && groups[input.from] === groups[id];
    return canChain ? input.from : undefined;
  };

  const uids = assignUids(graph.steps);
  const steps = graph.steps.map((step): PlannedStep => {
    const { id, operation, origin, inputs } = step;
    return {
      id,
      uid: itemAt(uids, id),
      inputUids: itemAt(graph.steps, id).inputs.map(({ from }) => itemAt(uids, from)),
      name: nameOf(step),
      parallelism: parallelismOf(id),
      operation,
      origin,
      inputs,
      chained: graph.steps.filter((other) => callerOf(other) === id).map((other) => other.id),
      readsSide: inputs[0]?.side,
    };
  });
  checkRunnable(graph, steps, maxParallelism);

  const heads = graph.steps.filter((step) => callerOf(step) === undefined);
  const firstSlots = firstSlotsOf(
    steps.map(({ id, parallelism }) => ({ group: itemAt(groups, id), parallelism })),
  );
  const chains = heads.map((head, id) => ({
    ...chainFrom(head.id, id, steps),
    firstSlot: firstSlots.get(itemAt(groups, head.id)) ?? 0,
  }));
  for (const chain of chains) checkAlignment(chain, steps);
  const edges = heads
    .flatMap((head, toChain) => head.inputs.map((input) => ({ head, toChain, input })))
    .map(({ head, toChain, input: { from, partitioning, ...attributes } }, id): Edge => {
      const needsRebalance =
        partitioning.kind === 'forward' && parallelismOf(from) !== parallelismOf(head.id);
      return {
        ...attributes,
        id,
        fromStep: from,
        fromChain: chains.findIndex((chain) => chain.steps.includes(from)),
        toChain,
        ...loopFlagsOf(loops, from, head.id),
        partitioning: needsRebalance ? { kind: 'rebalance' } : partitioning,
      };
    });

  return {
    jobName: graph.name,
    steps,
    chains,
    edges,
    slots: Math.max(...chains.map((chain) => chain.firstSlot + chain.parallelism)),
    maxParallelism,
    fingerprint: fingerprintOf(steps, chains, edges, maxParallelism),
    codeDigest: '',
  };
}

function chainFrom(head: number, id: number, steps: readonly PlannedStep[]): Omit<Chain, 'firstSlot'> {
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

    const timedInputs = itemAt(graph.steps, id).inputs.filter(({ from }) => timed.has(from));
    const error = isWindowing(operation) ? windowingError(operation, parallelism, timedInputs) : undefined;
    if (error !== undefined) throw new InputError(`Step "${name}" ${error}`);
    const getsTime = timedInputs.length > 0;
    // Records that a process step emits from a timer have the timer's time.
    if (getsTime || operation.kind === 'watermarks' || operation.kind === 'process') timed.add(id);
  }
}

function checkAlignment(chain: Chain, steps: readonly PlannedStep[]): void {
  if (itemAt(steps, chain.steps[0]).operation.kind === 'source') return;
  for (const { name, operation } of chain.steps.map((id) => itemAt(steps, id))) {
    if (operation.kind !== 'watermarks' || !operation.alignment) continue;
    throw new InputError(
      `Step "${name}" aligns watermarks, but is not chained to its source, so it could pause no split. ` +
        'Put withWatermarks() straight after from(), at the same parallelism.',
    );
  }
}

function isWindowing(operation: Operation): operation is WindowingOperation {
  return operation.kind === 'window' || operation.kind === 'intervalJoin';
}

function fingerprintOf(
  steps: readonly PlannedStep[],
  chains: readonly Chain[],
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
      isWindowing(operation) ? windowingSettings(operation) : null,
    ]),
    chains.map(({ firstSlot }) => firstSlot),
    edges.map((edge) => ({ ...edge, partitioning: edge.partitioning.kind })),
  ];
  return createHash('sha256').update(JSON.stringify(shape)).digest('hex').slice(0, 16);
}

/**
 * Returns each step's slot sharing group, by step id. A step that names no group inherits that of its inputs,
 * if they all have the same.
 */
function slotGroupsOf(steps: readonly Step[]): string[] {
  const groups: string[] = [];
  for (const { slotSharingGroup, inputs } of steps) {
    const [inherited, ...others] = new Set(
      inputs.filter((it) => !it.feedback).map(({ from }) => groups[from]),
    );
    groups.push(slotSharingGroup ?? (others.length === 0 ? inherited : undefined) ?? DEFAULT_GROUP);
  }
  return groups;
}

/**
 * Returns each group's first slot. The groups take consecutive slots, each as many as its highest
 * parallelism.
 */
function firstSlotsOf(
  members: readonly { readonly group: string; readonly parallelism: number }[],
): Map<string, number> {
  const widths = new Map<string, number>();
  for (const { group, parallelism } of members)
    widths.set(group, Math.max(widths.get(group) ?? 0, parallelism));

  const firstSlots = new Map<string, number>();
  let next = 0;
  for (const [group, width] of widths) {
    firstSlots.set(group, next);
    next += width;
  }
  return firstSlots;
}
