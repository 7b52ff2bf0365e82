// Works out from the plan which input and output channels a task has.
import { inputName, letsBarriersOvertake } from '../../../graph/input-names.js';
import { planSlotOf, spanOf, type Edge, type Plan, type PlannedStep } from '../../../graph/plan.js';
import { receiversOf, sendersOf, targetChooser, type Span } from '../../../graph/targets.js';
import { itemAt, upTo } from '../../../support/lists.js';
import { combinerFor } from '../../exchange/combiner.js';
import type { EdgeRoute } from '../../exchange/record-writer.js';
import type { OutputChannel } from '../../exchange/output-channel.js';
import { BATCH_BYTES } from '../../exchange/packer.js';
import type { GateSetup } from '../input/input-gate.js';
import type { Subscribe } from '../../exchange/input-channel.js';
import type { LoopPeers } from '../input/loop-head.js';
import type { TaskSetup } from '../task-setup.js';

/** This many credits are enough to cover a round trip. */
const CREDITS_MAX = 4;

/** A task's channels last until `signal` aborts, and `onLost` is called if one of them breaks. */
export interface ChannelLifetime {
  readonly signal: AbortSignal;
  readonly onLost: (reason: string) => void;
}

type ChannelGroup = Pick<Edge, 'id' | 'fromChain' | 'toChain'>;

export function routeOf(edge: Edge, setup: TaskSetup, lifetime: ChannelLifetime): EdgeRoute {
  const { plan, id } = setup;
  const span = spanOf(plan, edge);
  const { usedFields, keyOnlyReads, foldOnlyReads } = edge;
  return {
    partitioning: edge.partitioning,
    channels: receiversOf(span, id.subtask).map((to) => outputChannelTo(edge, to, setup, lifetime)),
    usedFields,
    keyOnlyReads,
    foldOnlyReads,
    leavesLoop: edge.leavesLoop,
    combiner: mayCombine(edge, span, setup) ? combinerFor(headOf(plan, edge.toChain)) : undefined,
    choose: targetChooser(span, id.subtask, plan.maxParallelism),
  };
}

/**
 * Combining saves nothing between two single subtasks, and an unaligned checkpoint cannot store accumulators
 * in flight.
 */
function mayCombine({ partitioning, inLoop }: Edge, span: Span, { settings }: TaskSetup): boolean {
  const isParallel = span.senders > 1 || span.receivers > 1;
  return partitioning.kind === 'key' && isParallel && !inLoop && !settings.checkpoints.unaligned;
}

function headOf(plan: Plan, chain: number): PlannedStep {
  return itemAt(plan.steps, itemAt(plan.chains, chain).steps[0]);
}

export function gateSetupOf(setup: TaskSetup, lifetime: ChannelLifetime): GateSetup {
  const { plan, settings, id, bufferBytes = Infinity } = setup;
  const channelsOfSlot = plan.edges.flatMap((edge) => sendersOf(spanOf(plan, edge), 0)).length;
  const affordable = Math.floor(bufferBytes / BATCH_BYTES / channelsOfSlot);
  const edges = plan.edges.filter((edge) => edge.toChain === id.chain);
  return {
    channels: edges.flatMap((edge) => channelsOn(edge, setup, lifetime)),
    credits: Math.max(1, Math.min(CREDITS_MAX, affordable)),
    aligns: settings.checkpoints.mode === 'exactly-once',
    slices: settings.checkpoints.unaligned,
    loopPeers: edges.some(({ feedback }) => feedback) ? loopPeersOf(setup, lifetime) : undefined,
  };
}

function channelsOn(edge: Edge, setup: TaskSetup, lifetime: ChannelLifetime): GateSetup['channels'] {
  const { plan, id } = setup;
  const { second, inLoop, feedback } = edge;
  const isOvertaken = feedback || letsBarriersOvertake(edge.partitioning);
  const input = isOvertaken ? inputName(plan, { ...edge, from: edge.fromStep }) : undefined;
  return sendersOf(spanOf(plan, edge), id.subtask).map((from) => {
    const sender = { chain: edge.fromChain, subtask: from };
    return { sender, input, second, inLoop, feedback, subscribe: subscriberTo(edge, from, setup, lifetime) };
  });
}

function loopPeersOf(setup: TaskSetup, lifetime: ChannelLifetime): LoopPeers {
  const { plan, id } = setup;
  // The channels between the peers are named as if they were one more edge.
  const group = { id: plan.edges.length + id.chain, fromChain: id.chain, toChain: id.chain };
  const peers = upTo(itemAt(plan.chains, id.chain).parallelism);
  return {
    outputChannels: peers.map((to) => outputChannelTo(group, to, setup, lifetime)),
    subscribers: peers.map((from) => subscriberTo(group, from, setup, lifetime)),
  };
}

function outputChannelTo(
  group: ChannelGroup,
  to: number,
  setup: TaskSetup,
  { signal, onLost }: ChannelLifetime,
): OutputChannel {
  const { plan, network, jobId, id } = setup;
  const channel = network.outputChannel(
    { jobId, attempt: id.attempt, edge: group.id, from: id.subtask, to },
    signal,
    onLost,
  );
  channel.isRemote = planSlotOf(plan, { chain: group.toChain, subtask: to }) !== planSlotOf(plan, id);
  return channel;
}

function subscriberTo(
  group: ChannelGroup,
  from: number,
  setup: TaskSetup,
  { onLost }: ChannelLifetime,
): Subscribe {
  const { plan, network, jobId, id, slots } = setup;
  const channel = { jobId, attempt: id.attempt, edge: group.id, from, to: id.subtask };
  const slot = planSlotOf(plan, { chain: group.fromChain, subtask: from });
  return (receiver) =>
    slot === planSlotOf(plan, id)
      ? network.subscribeHere(channel, { ...receiver, onLost })
      : network.subscribeAt(itemAt(slots, slot), channel, { ...receiver, onLost });
}
