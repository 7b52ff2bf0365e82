import { CASES } from '../cases.js';
import type { Backend, SideName } from '../sides/side.js';
import { geometricMean, median, verdict, withSpread } from '../statistics.js';
import { comparisons, isUncached, type Comparison, type Measure, type Results } from './results.js';

const TABLES: readonly { title: string; backend: Backend; side: SideName }[] = [
  { title: 'Heap, against Flink DataStream', backend: 'heap', side: 'flink' },
  { title: 'RocksDB, against Flink DataStream', backend: 'rocksdb', side: 'flink' },
  { title: 'Heap, against Flink SQL', backend: 'heap', side: 'sql' },
  { title: 'Heap, against the hand-written loop', backend: 'heap', side: 'loop' },
];

const millions = ({ samples }: Measure): number[] => samples.map(({ perSecond }) => perSecond / 1e6);
const peakMb = (measures: readonly Measure[]): number =>
  Math.max(...measures.flatMap(({ samples }) => samples.map((sample) => sample.peakMb)));

export function meanRatio(rows: readonly Comparison[]): number {
  return geometricMean(rows.filter((row) => !isUncached(row)).map(({ ratios }) => median(ratios)));
}

export function progressLine(measure: Measure): string {
  const { workload, backend, side, samples } = measure;
  const runs = samples.map(({ seconds, checkpoints }) => `${seconds} s, checkpoints: ${checkpoints}`);
  return (
    `${workload} ${backend} ${side}: ${withSpread(millions(measure))} million events/s at parallelism ` +
    `${samples[0]?.parallelism}; ${samples[0]?.events} events; ${peakMb([measure])} MB; ${runs.join('; ')}`
  );
}

export function summary(results: Results): string {
  const tables = TABLES.map(({ title, backend, side }) => table(title, comparisons(results, backend, side)));
  return [[results.machine], ...tables, targets(results)]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}

function table(title: string, rows: readonly Comparison[]): string[] {
  if (rows.length === 0) return [];
  const line = (...cells: string[]): string =>
    `  ${cells.map((cell, index) => cell.padEnd(index === 1 ? 26 : 12)).join('')}`.trimEnd();
  const rate = (measure: Measure): string => median(millions(measure)).toFixed(2);
  return [
    `${title}; rates in million events/s`,
    line('', 'ratio', 'ours', 'theirs'),
    ...rows.map(({ workload, ratios, ours, other }) =>
      line(workload, withSpread(ratios), rate(ours), rate(other)),
    ),
    ...(rows.every(isUncached) ? [] : [line('geo. mean', meanRatio(rows).toFixed(2))]),
  ];
}

/** A target is judged only once all that it covers has been measured. */
function targets(results: Results): string[] {
  const [heap, rocksDb] = [comparisons(results, 'heap', 'flink'), comparisons(results, 'rocksdb', 'flink')];
  const isWhole = (rows: readonly Comparison[], backend: Backend): boolean =>
    rows.length === CASES.filter((it) => it.backend === backend).length;
  const uncached = rocksDb.find(isUncached);

  const lines = isWhole(heap, 'heap') ? heapTargets(heap) : [];
  if (isWhole(rocksDb, 'rocksdb')) lines.push(atLeast(3, meanRatio(rocksDb), 'on RocksDB, geometric mean'));
  if (uncached)
    lines.push(atLeast(1, median(uncached.ratios), 'on RocksDB, with keys that do not fit the cache'));
  return lines;
}

function heapTargets(heap: readonly Comparison[]): string[] {
  const worst = heap.reduce((a, b) => (median(a.ratios) <= median(b.ratios) ? a : b));
  const [ourMb, flinkMb] = [peakMb(heap.map(({ ours }) => ours)), peakMb(heap.map(({ other }) => other))];
  const memory =
    `half of Flink's memory; it is ${(ourMb / flinkMb).toFixed(2)}, ${ourMb} against ${flinkMb} MB. Each is the ` +
    'highest peak over the heap queries, since a session cluster keeps what earlier queries made it take.';
  return [
    atLeast(3, meanRatio(heap), 'on the heap, geometric mean'),
    atLeast(1, median(worst.ratios), `on the heap, for the worst query (${worst.workload})`),
    flinkMb > 0 ? verdict(ourMb <= flinkMb / 2, memory) : 'Memory is measured only on Linux.',
  ];
}

function atLeast(target: number, ratio: number, what: string): string {
  return verdict(ratio >= target, `${target}x Flink ${what}; it is ${ratio.toFixed(2)}x`);
}
