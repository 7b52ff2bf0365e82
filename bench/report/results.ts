import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { format, resolveConfig } from 'prettier';
import { CASES } from '../cases.js';
import { pathOf } from '../processes.js';
import type { Backend, SideName } from '../sides/side.js';

/** One round of one side. */
export interface Sample {
  readonly perSecond: number;
  readonly events: number;
  readonly parallelism: number;
  readonly seconds: number;
  readonly checkpoints: number;
  readonly peakMb: number;
}

export interface Measure {
  readonly workload: string;
  readonly backend: Backend;
  readonly side: SideName;
  readonly samples: readonly Sample[];
}

export interface Results {
  readonly machine: string;
  readonly measures: readonly Measure[];
}

const FILE = pathOf('results.json');
const MACHINE = `${availableParallelism()} cores of ${cpus()[0]?.model.trim()}, Node ${process.versions.node}`;

export const NO_RESULTS: Results = { machine: MACHINE, measures: [] };

/** Figures from another machine do not compare with new ones, so they are left out. */
export function storedResults(): Results {
  const stored = existsSync(FILE) ? (JSON.parse(readFileSync(FILE, 'utf8')) as Results) : NO_RESULTS;
  return stored.machine === MACHINE ? stored : NO_RESULTS;
}

export async function storeResults(results: Results): Promise<void> {
  const options = { ...(await resolveConfig(FILE)), parser: 'json' };
  writeFileSync(FILE, await format(JSON.stringify(results), options));
}

export function merged({ machine, measures }: Results, fresh: readonly Measure[]): Results {
  const newestFirst = { machine, measures: [...fresh, ...measures] };
  const kept = CASES.flatMap(({ workload, backend, sides }) =>
    sides.flatMap((side) => find(newestFirst, workload, backend, side) ?? []),
  );
  return { machine, measures: kept };
}

function find(
  { measures }: Results,
  workload: string,
  backend: Backend,
  side: SideName,
): Measure | undefined {
  return measures.find((it) => it.workload === workload && it.backend === backend && it.side === side);
}

export interface Comparison {
  readonly workload: string;
  readonly ours: Measure;
  readonly other: Measure;
  /** Our rate over the other's, round by round. */
  readonly ratios: readonly number[];
}

export function comparisons(results: Results, backend: Backend, side: SideName): Comparison[] {
  return results.measures.flatMap((ours) => {
    const other = find(results, ours.workload, backend, side);
    if (ours.side !== 'ours' || ours.backend !== backend || !other) return [];
    const ratios = ours.samples.flatMap(({ perSecond }, round) => {
      const theirs = other.samples[round];
      return theirs ? [perSecond / theirs.perSecond] : [];
    });
    return [{ workload: ours.workload, ours, other, ratios }];
  });
}

/** This case has a target of its own, and so counts in no mean. */
export const isUncached = ({ workload }: { workload: string }): boolean => workload === 'uncached';
