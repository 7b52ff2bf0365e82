// Which channels a task has.
import { planSlotOf, spanOf, type Edge } from '../../graph/plan.js';
import { receiversOf, sendersOf, targetChooser } from '../../graph/targets.js';
import { itemAt } from '../../support/lists.js';
import type { EdgeRoute } from '../exchange/edge-writer.js';
import type { Item } from '../exchange/outlet.js';
import { BATCH_BYTES } from '../exchange/parcel.js';
import type { GateSetup, Subscribe } from './gate.js';
import type { TaskSetup } from './task-setup.js';

/** Enough to cover a round trip. */
const CREDITS_MAX = 4;

type OnLost = (reason: string) => void;

export function routeAlong(edge: Edge, setup: TaskSetup, signal: AbortSignal, onLost: OnLost): EdgeRoute {
  const { plan, network, jobId, id } = setup;
  const span = spanOf(plan, edge);
  const outlets = receiversOf(span, id.subtask).map((to) =>
    network.outlet({ jobId, attempt: id.attempt, edge: edge.id, from: id.subtask, to }, signal, onLost),
  );
  return {
    partitioning: edge.partitioning,
    outlets,
    choose: targetChooser(span, id.subtask, plan.maxParallelism),
  };
}

export function gateSetupOf(setup: TaskSetup, onLost: OnLost): GateSetup {
  const { plan, settings, bufferBytes = Infinity } = setup;
  const channelsOfSlot = plan.edges.flatMap((edge) => sendersOf(spanOf(plan, edge), 0)).length;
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
    const slot = planSlotOf(plan, { chain: edge.fromChain, subtask: from });
    return ({ credits, onItem }) => {
      const marking = (item: Item): void =>
        onItem(item.type === 'records' ? { ...item, second: true } : item);
      const receiver = { credits, onItem: edge.second ? marking : onItem, onLost };
      return slot === planSlotOf(plan, id)
        ? network.subscribeHere(channel, receiver)
        : network.subscribeAt(itemAt(slots, slot), channel, receiver);
    };
  };
  return plan.edges
    .filter((edge) => edge.toChain === id.chain)
    .flatMap((edge) => sendersOf(spanOf(plan, edge), id.subtask).map((from) => subscriberFor(edge, from)));
}
