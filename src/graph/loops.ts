import { InputError } from '../support/errors.js';
import { itemAt } from '../support/lists.js';
import type { Step } from './graph.js';

/**
 * For each step that a record can pass more than once, the id of its loop's `iterate` step.
 * It refuses the loops that cannot be run.
 */
export function loopsOf(steps: readonly Step[], nameOf: (id: number) => string): Map<number, number> {
  const loops = new Map<number, number>();
  const heads = steps.filter(({ operation }) => operation.kind === 'iterate');
  for (const head of heads) {
    const downstream = downstreamOf(steps, head.id);
    if (head.inputs.some(({ feedback, from }) => feedback && !downstream.has(from))) {
      throw new InputError(
        `The feedback of the loop "${nameOf(head.id)}" does not come from that loop. ` +
          'Make it from the stream that iterate() hands to its function.',
      );
    }

    const members = reachedFrom(head.id, (id) => itemAt(steps, id).inputs.map(({ from }) => from));
    const inner = heads.find(({ id }) => id !== head.id && members.has(id) && downstream.has(id));
    if (inner) {
      throw new InputError(
        `The loops "${nameOf(head.id)}" and "${nameOf(inner.id)}" feed each other, and loops cannot be ` +
          'nested. Use one loop, with records that say which stage they are in.',
      );
    }
    for (const id of members) if (downstream.has(id)) loops.set(id, head.id);
  }
  return loops;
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
