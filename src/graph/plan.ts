import { itemAt } from '../support/lists.js';
import type { Input, Operation } from '../api/graph.js';
import type { Span } from './targets.js';

/** A graph cut into chains for one parallelism. */
export interface Plan {
  readonly jobName: string;
  /** Indexed by step id. */
  readonly steps: readonly PlannedStep[];
  /** Indexed by chain id. */
  readonly chains: readonly Chain[];
  /** Indexed by edge id. */
  readonly edges: readonly Edge[];
  readonly slots: number;
  readonly maxParallelism: number;
  /** Equal in two processes only if they planned the same job. */
  readonly fingerprint: string;
  /** Changes with the job's code or parameters. It is empty unless the job was loaded from a file. */
  readonly codeDigest: string;
}

export interface PlannedStep {
  readonly id: number;
  /** Names the step's state in snapshots. */
  readonly uid: string;
  readonly name: string;
  readonly parallelism: number;
  readonly operation: Operation;
  readonly origin: string;
  /** As the job gave them, whether or not they became edges. */
  readonly inputs: readonly Input[];
  /** The uid of the step that each of those comes from. */
  readonly inputUids: readonly string[];
  /** The steps of the same chain that this one calls directly. */
  readonly chained: readonly number[];
  /** For a step that is called directly: the side output of its caller that it reads. */
  readonly readsSide?: string | undefined;
}

/** Steps that run as one task, through plain calls. */
export interface Chain {
  readonly id: number;
  readonly name: string;
  readonly parallelism: number;
  /** Subtask `i` runs in the plan's slot `firstSlot + i`, with the other chains of its slot sharing group. */
  readonly firstSlot: number;
  /** The first is the head: a source, or the step that the chain's edges lead to. */
  readonly steps: readonly [number, ...number[]];
}

/** Carries records from a step to the head of another chain. */
export interface Edge extends Omit<Input, 'from'> {
  readonly id: number;
  readonly fromStep: number;
  readonly fromChain: number;
  readonly toChain: number;
  /** Both of its ends are steps of one loop. */
  readonly inLoop?: boolean;
  /** Only its start is. */
  readonly leavesLoop?: boolean;
}

/** One subtask of one chain. */
export interface TaskId {
  readonly chain: number;
  readonly subtask: number;
}

/** Which of the plan's slots runs the task. */
export function planSlotOf({ chains }: Pick<Plan, 'chains'>, { chain, subtask }: TaskId): number {
  return (chains[chain]?.firstSlot ?? 0) + subtask;
}

export function spanOf({ chains }: Pick<Plan, 'chains'>, { partitioning, fromChain, toChain }: Edge): Span {
  return {
    partitioning,
    senders: itemAt(chains, fromChain).parallelism,
    receivers: itemAt(chains, toChain).parallelism,
  };
}

export function taskKey({ chain, subtask }: TaskId): string {
  return `${chain}/${subtask}`;
}
