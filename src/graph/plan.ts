import type { Operation, Partitioning } from './graph.js';

/** A graph cut into chains for one parallelism. Subtask `i` of every chain runs in slot `i`. */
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
}

export interface PlannedStep {
  readonly id: number;
  /** Names the step's state in snapshots. */
  readonly uid: string;
  readonly name: string;
  readonly parallelism: number;
  readonly operation: Operation;
  readonly origin: string;
  /** The steps of the same chain that this one calls directly. */
  readonly chained: readonly number[];
}

/** Steps that run as one task, through plain calls. */
export interface Chain {
  readonly id: number;
  readonly name: string;
  readonly parallelism: number;
  /** The first is the head: a source, or the step that the chain's edges lead to. */
  readonly steps: readonly [number, ...number[]];
}

/** Carries records from a step to the head of another chain. */
export interface Edge {
  readonly id: number;
  readonly fromStep: number;
  readonly fromChain: number;
  readonly toChain: number;
  readonly partitioning: Partitioning;
}

/** One subtask of one chain. */
export interface TaskId {
  readonly chain: number;
  readonly subtask: number;
}

export function taskKey({ chain, subtask }: TaskId): string {
  return `${chain}/${subtask}`;
}
