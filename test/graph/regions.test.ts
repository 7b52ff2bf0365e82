import { expect, test } from 'vitest';
import type { Edge } from '../../src/graph/plan.js';
import { taskKey } from '../../src/graph/plan.js';
import { Regions } from '../../src/graph/regions.js';

function regionsOf(chainCount: number, ...links: [number, 'forward' | 'rebalance', number][]) {
  const chains = Array.from({ length: chainCount }, (_, id) => ({
    id,
    name: '',
    parallelism: 2,
    steps: [id] as const,
  }));
  const edges = links.map(([fromChain, kind, toChain], id): Edge => {
    return { id, fromStep: fromChain, fromChain, toChain, partitioning: { kind } };
  });
  return new Regions({ chains, edges }).members.map((tasks) => tasks.map(taskKey).join(' '));
}

test('forward edges join only subtasks of the same index', () => {
  expect(regionsOf(3, [0, 'forward', 2], [1, 'forward', 2])).toEqual(['0/0 1/0 2/0', '0/1 1/1 2/1']);
});

test('one shuffle joins all that is connected to it, and no other pipeline', () => {
  expect(regionsOf(4, [0, 'forward', 1], [1, 'rebalance', 2])).toEqual([
    '0/0 0/1 1/0 1/1 2/0 2/1',
    '3/0',
    '3/1',
  ]);
});
