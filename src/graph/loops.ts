import { InputError } from '../support/errors.js';
import { itemAt } from '../support/lists.js';
import type { Step } from '../api/graph.js';
import type { Edge } from './plan.js';
import { nameOf } from './uids.js';

/** A loop is the steps that a record can pass more than once through one `iterate` step. */
interface Loop {
  /** Whether the final watermark can make the loop's steps emit. */
  readonly hasTimers: boolean;
}

/** `Loops` maps the id of each step in a loop to that loop. */
type Loops = ReadonlyMap<number, Loop>;

const KINDS_WITH_TIMERS = new Set(['process', 'window', 'intervalJoin']);

/** Finds the graph's loops, and rejects those that cannot run. */
export function loopsOf(steps: readonly Step[]): Loops {
  const loops = new Map<number, Loop>();
  const heads = steps.filter(({ operation }) => operation.kind === 'iterate');
  for (const head of heads) {
    const downstream = downstreamOf(steps, head.id);
    if (head.inputs.some(({ feedback, from }) => feedback && !downstream.has(from))) {
      throw new InputError(
        `The feedback of the loop "${nameOf(head)}" does not come from that loop. ` +
          'Derive it from the stream that iterate() passes to its function.',
      );
    }

    const upstream = reachedFrom(head.id, (id) => itemAt(steps, id).inputs.map(({ from }) => from));
    const members = steps.filter(({ id }) => upstream.has(id) && downstream.has(id));
    const inner = members.find((step) => step !== head && heads.includes(step));
    if (inner) {
      throw new InputError(
        `The loops "${nameOf(head)}" and "${nameOf(inner)}" feed each other, and loops cannot be ` +
          'nested. Use one loop, with records that say which stage they are in.',
      );
    }
    const loop = { hasTimers: members.some(({ operation }) => KINDS_WITH_TIMERS.has(operation.kind)) };
    for (const { id } of members) loops.set(id, loop);
  }
  return loops;
}

export function loopFlagsOf(loops: Loops, from: number, to: number): Pick<Edge, 'inLoop' | 'leavesLoop'> {
  if (!loops.has(from)) return {};
  return loops.get(from) === loops.get(to) ? { inLoop: true } : { leavesLoop: true };
}

/**
 * Records that timers feed back travel behind the final watermark, which only an edge can hold in the loop.
 */
export function needsEdgeAfterLoop(loops: Loops, from: number, to: number): boolean {
  return loops.get(from)?.hasTimers === true && loops.get(from) !== loops.get(to);
}

function downstreamOf(steps: readonly Step[], start: number): Set<number> {
  const readers = steps.map((): number[] => []);
  for (const { id, inputs } of steps) for (const { from } of inputs) readers[from]?.push(id);
  return reachedFrom(start, (id) => itemAt(readers, id));
}

function reachedFrom(start: number, neighboursOf: (id: number) => readonly number[]): Set<number> {
  const reached = new Set([start]);
  for (const id of reached) for (const next of neighboursOf(id)) reached.add(next);
  return reached;
}
