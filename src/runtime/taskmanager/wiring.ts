// Which channels a task has. Subtask `i` of every chain is in slot `i`, so only equal indexes are local.
import type { Edge } from '../../graph/plan.js';
import { itemAt, upTo } from '../../support/lists.js';
import type { EdgeRoute } from '../exchange/edge-writer.js';
import type { Subscribe } from './gate.js';
import type { TaskSetup } from './task-setup.js';

type OnLost = (reason: string) => void;

export function routeAlong(edge: Edge, setup: TaskSetup, signal: AbortSignal, onLost: OnLost): EdgeRoute {
  const { plan, network, jobId, id } = setup;
  const outlets = peersOn(edge, edge.toChain, setup).map((to) =>
    network.outlet({ jobId, attempt: id.attempt, edge: edge.id, from: id.subtask, to }, signal, onLost),
  );
  return {
    partitioning: edge.partitioning,
    outlets,
    subtask: id.subtask,
    maxParallelism: plan.maxParallelism,
  };
}

export function incomingChannels(setup: TaskSetup, onLost: OnLost): Subscribe[] {
  const { plan, network, jobId, id, slots } = setup;
  const subscriberFor = (edge: Edge, from: number): Subscribe => {
    const channel = { jobId, attempt: id.attempt, edge: edge.id, from, to: id.subtask };
    return from === id.subtask
      ? (receiver) => network.subscribeHere(channel, { ...receiver, onLost })
      : (receiver) => network.subscribeAt(itemAt(slots, from), channel, { ...receiver, onLost });
  };
  return plan.edges
    .filter((edge) => edge.toChain === id.chain)
    .flatMap((edge) => peersOn(edge, edge.fromChain, setup).map((from) => subscriberFor(edge, from)));
}

function peersOn(edge: Edge, otherChain: number, { plan, id }: TaskSetup): number[] {
  return edge.partitioning.kind === 'forward'
    ? [id.subtask]
    : upTo(itemAt(plan.chains, otherChain).parallelism);
}
