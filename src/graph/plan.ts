// A plan is a job graph divided into chains and edges for one parallelism. Every process computes it from the
// same graph and settings, and must get the same result, which the fingerprint verifies.

import { itemAt } from '../support/lists.js';
import type { Input, Operation } from '../api/graph.js';
import type { Span } from './targets.js';

export interface Plan {
  readonly jobName: string;
  /** A step's id is its index. */
  readonly steps: readonly PlannedStep[];
  /** A chain's id is its index. */
  readonly chains: readonly Chain[];
  /** An edge's id is its index. */
  readonly edges: readonly Edge[];
  readonly slots: number;
  readonly maxParallelism: number;
  /** Two processes have the same fingerprint only if they planned the same job. */
  readonly fingerprint: string;
  /**
   * The digest changes with the job's code or parameters. It is empty unless the job was loaded from a file.
   */
  readonly codeDigest: string;
}

export interface PlannedStep {
  readonly id: number;
  /** The uid identifies the step's state in snapshots. */
  readonly uid: string;
  readonly name: string;
  readonly parallelism: number;
  readonly operation: Operation;
  readonly origin: string;
  /** The inputs are as the job defined them, whether or not they became edges. */
  readonly inputs: readonly Input[];
  /** `inputUids` holds the uid of the step that each input comes from. */
  readonly inputUids: readonly string[];
  /** The steps of the same chain that this one calls directly. */
  readonly chained: readonly number[];
  /** A chained step reads this side output of its caller, or the main output if it is undefined. */
  readonly readsSide?: string | undefined;
  /** The job reads only these top-level fields of a source's records. Undefined stands for all fields. */
  readonly usedFields?: readonly string[] | undefined;
  /** Whether the records that the step emits may lack fields that no later step reads. */
  readonly mayLackFields?: boolean;
  /**
   * Whether each object that a map returns, or that a process function emits, is new and plain, and is out of
   * reach of the job's code afterwards. The values of its fields may still be shared.
   */
  readonly emitsFreshObjects?: boolean;
}

/** A chain is steps that run as one task and call each other directly. */
export interface Chain {
  readonly id: number;
  readonly name: string;
  readonly parallelism: number;
  /** Subtask `i` runs in the plan's slot `firstSlot + i`, with the other chains of its slot sharing group. */
  readonly firstSlot: number;
  /** The first step is the head: a source, or the step that the chain's edges lead to. */
  readonly steps: readonly [number, ...number[]];
}

/** An edge carries records from a step to the head of another chain. */
export interface Edge extends Omit<Input, 'from'> {
  readonly id: number;
  readonly fromStep: number;
  readonly fromChain: number;
  readonly toChain: number;
  /** Whether both ends of the edge are steps of the same loop. */
  readonly inLoop?: boolean;
  /** Whether the edge starts in a loop and ends outside it. */
  readonly leavesLoop?: boolean;
  /**
   * The receiving step and those after it read only these top-level fields, and no snapshot stores the
   * records. The edge's own key function or partitioner may read others. Undefined stands for all fields.
   */
  readonly usedFields?: readonly string[] | undefined;
  /** Whether the key function or partitioner is known to change nothing in a record, and to keep none of it. */
  readonly keyOnlyReads?: boolean;
  /** Whether the same is known of the fold of the window that the edge leads to. */
  readonly foldOnlyReads?: boolean;
}

/** A task is one subtask of one chain. */
export interface TaskId {
  readonly chain: number;
  readonly subtask: number;
}

/** Returns the index of the plan's slot that runs the task. */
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
