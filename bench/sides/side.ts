// A side is what runs a workload: StreamJob on one version of Node, Flink with one of its APIs, or a loop.
import type { Fixture, Params } from '../fixtures/fixture.js';
import { inTempFolder } from '../processes.js';
import type { Outcome } from '../tally.js';

/** `ours` is StreamJob on the Node that runs the benchmark, and `flink` is the DataStream API. */
export const SIDES = ['ours', 'node24', 'flink', 'sql', 'loop'] as const;
export const BACKENDS = ['heap', 'rocksdb'] as const;
export type SideName = (typeof SIDES)[number];
export type Backend = (typeof BACKENDS)[number];

/** What a side may choose, to be as fast as it can. */
export interface Setup {
  readonly parallelism: number;
  /** Flink has several decoders for some inputs. */
  readonly format?: string;
}

export interface Order extends Setup {
  readonly workload: string;
  readonly backend: Backend;
  readonly events: number;
  /** The interval of checkpoints. Every side pauses for at least half of it between two. */
  readonly checkpointMs: number;
  /** All of RocksDB's caches and write buffers share this memory, in place of the side's defaults. */
  readonly cacheMb?: number;
}

export interface Submission {
  readonly order: Order;
  /** The file of bench/jobs that runs the workload on StreamJob. */
  readonly job: string;
  readonly params: Params;
  /** An empty folder, which is removed after the run. */
  readonly folder: string;
}

export interface Report {
  /** The notes of bench/tally.ts. */
  readonly notes: string;
  /** When the JobManager completed each checkpoint. */
  readonly checkpointTimes: readonly number[];
  readonly peakMb: number;
}

export type Side = (submission: Submission) => Promise<Report>;

export interface Run extends Outcome {
  /** How many were completed in the measured time, which ends before the final one. */
  readonly checkpoints: number;
  readonly peakMb: number;
}

export function runOn(side: Side, fixture: Fixture, order: Order): Promise<Run> {
  return inTempFolder(async (folder) => {
    const params = await fixture.prepare(order.events, folder);
    const { notes, checkpointTimes, peakMb } = await side({ order, job: fixture.job, params, folder });
    const outcome = await fixture.outcome(notes, params, order.events);
    const endedAt = outcome.startedAt + 1_000 * outcome.seconds;
    // The JobManagers round their times down, and the final checkpoint must not pass for an earlier one.
    const checkpoints = checkpointTimes.filter((time) => time > outcome.startedAt && time + 1 < endedAt);
    return { ...outcome, checkpoints: checkpoints.length, peakMb };
  });
}

/** A run that hangs is ended after this time, so that the other cases are still measured. */
export const patienceMs = ({ checkpointMs }: Order): number => 45_000 + 15 * checkpointMs;
