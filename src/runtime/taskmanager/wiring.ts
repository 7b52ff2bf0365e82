// Which channels a task has. Subtask `i` of every chain is in slot `i`, so only equal indexes are local.
import type { Edge } from '../../graph/plan.js';
import { itemAt, upTo } from '../../support/lists.js';
import type { EdgeRoute } from '../exchange/edge-writer.js';
import { BATCH_BYTES } from '../exchange/parcel.js';
import type { GateSetup, Subscribe } from './gate.js';
import type { TaskSetup } from './task-setup.js';

/** Enough to cover a round trip. */
const CREDITS_MAX = 4;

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

export function gateSetupOf(setup: TaskSetup, onLost: OnLost): GateSetup {
  const { plan, settings, bufferBytes = Infinity } = setup;
  const channelsOfSlot = plan.edges.flatMap((edge) => peersOn(edge, edge.fromChain, setup)).length;
  const affordable = Math.floor(bufferBytes / BATCH_BYTES / channelsOfSlot);
  return {
    subscribers: incomingChannels(setup, onLost),
    credits: Math.max(1, Math.min(CREDITS_MAX, affordable)),
    aligns: settings.checkpoints.mode === 'exactly-once',
  };
}

function incomingChannels(setup: TaskSetup, onLost: OnLost): Subscribe[] {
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
