import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { format, resolveConfig } from 'prettier';
import { CASES, type Case, type Group } from '../cases.js';
import { pathOf } from '../processes.js';
import type { Backend, Setup, SideName } from '../sides/side.js';
import { geometricMean, median } from '../statistics.js';

/** One round of one side. */
export interface Sample extends Setup {
  readonly perSecond: number;
  readonly events: number;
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
  /** The measured time that the runs were sized for. */
  readonly seconds: number;
  readonly measures: readonly Measure[];
}

type CaseName = Pick<Case, 'workload' | 'backend'>;

export function noResults(seconds: number): Results {
  const machine = `${availableParallelism()} cores of ${cpus()[0]?.model.trim()}, Node ${process.versions.node}`;
  return { machine, seconds, measures: [] };
}

export const readResults = (file: string): Results => JSON.parse(readFileSync(file, 'utf8')) as Results;

export async function storeResults(file: string, results: Results): Promise<void> {
  writeFileSync(file, await formatted(JSON.stringify(results), 'json'));
}

/** Formats the text as the repository's own files are, so that it can go into them unchanged. */
export async function formatted(text: string, parser: 'json' | 'markdown'): Promise<string> {
  return format(text, { ...(await resolveConfig(pathOf('results.json'))), parser });
}

const isOf = (given: CaseName, { workload, backend }: Measure): boolean =>
  workload === given.workload && backend === given.backend;

export function measureOf({ measures }: Results, given: CaseName, side: SideName): Measure | undefined {
  return measures.find((it) => isOf(given, it) && it.side === side);
}

export function merged(results: Results, fresh: readonly Measure[]): Results {
  const newestFirst = { ...results, measures: [...fresh, ...results.measures] };
  const measures = CASES.flatMap((given) =>
    given.sides.flatMap((side) => measureOf(newestFirst, given, side) ?? []),
  );
  return { ...results, measures };
}

/** A case that has failed must not be reported with the figures of an earlier build. */
export function without(results: Results, given: Case): Results {
  const measures = results.measures.filter((it) => !(isOf(given, it) && given.sides.includes(it.side)));
  return { ...results, measures };
}

export interface Comparison {
  readonly workload: string;
  readonly ours: Measure;
  readonly other: Measure;
  /** Our rate over the other's, round by round. */
  readonly ratios: readonly number[];
}

export function comparisons(
  results: Results,
  group: Group,
  ourSide: SideName,
  otherSide: SideName,
): Comparison[] {
  return CASES.filter((given) => given.group === group).flatMap((given) => {
    const [ours, other] = [measureOf(results, given, ourSide), measureOf(results, given, otherSide)];
    if (!ours || !other) return [];
    const ratios = ours.samples.flatMap(({ perSecond }, round) => {
      const theirs = other.samples[round];
      return theirs ? [perSecond / theirs.perSecond] : [];
    });
    return [{ workload: given.workload, ours, other, ratios }];
  });
}

/** This case repeats the counter with a small cache, and so counts in no mean. */
export const isUncached = ({ workload }: { workload: string }): boolean => workload === 'uncached';

/** The median ratio of each workload that counts in a mean. */
export function countedRatios(rows: readonly Comparison[]): number[] {
  return rows.filter((row) => !isUncached(row)).map(({ ratios }) => median(ratios));
}

export const meanRatio = (rows: readonly Comparison[]): number => geometricMean(countedRatios(rows));

export function peakMb(measures: readonly Measure[]): number {
  return Math.max(...measures.flatMap(({ samples }) => samples.map((sample) => sample.peakMb)));
}

/** Each side's highest peak counts, since a session cluster keeps what earlier jobs made it take. */
export function peakMemory(rows: readonly Comparison[]): { ourMb: number; otherMb: number; ratio: number } {
  const [ourMb, otherMb] = [peakMb(rows.map(({ ours }) => ours)), peakMb(rows.map(({ other }) => other))];
  return { ourMb, otherMb, ratio: ourMb / otherMb };
}
