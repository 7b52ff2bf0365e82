// What StreamJob aims for, as multiples of Flink's DataStream API.
import { CASES, type Group } from '../cases.js';
import { countedRatios, isUncached, meanRatio, peakMemory, type Comparison } from './results.js';

export interface Target {
  readonly title: string;
  readonly group: Group;
  readonly workloads: readonly string[];
  readonly figure: (rows: readonly Comparison[]) => number;
  readonly bound: 'least' | 'most';
  readonly goal: number;
}

const JSON_LINES = ['json-filter', 'json-totals', 'json-rewrite'];

const worst = (rows: readonly Comparison[]): number => Math.min(...countedRatios(rows));

const allOf = (group: Group): string[] =>
  CASES.filter((given) => given.group === group && !isUncached(given)).map(({ workload }) => workload);

function speed(
  title: string,
  group: Group,
  figure: Target['figure'],
  goal: number,
  workloads = allOf(group),
): Target {
  return { title, group, workloads, figure, bound: 'least', goal };
}

function memory(title: string, group: Group): Target {
  return {
    title,
    group,
    workloads: allOf(group),
    figure: (rows) => peakMemory(rows).ratio,
    bound: 'most',
    goal: 0.33,
  };
}

export const TARGETS: readonly Target[] = [
  speed('Kafka to Kafka, JSON', 'pipelines', worst, 1.5, ['kafka-json']),
  speed('Kafka to Kafka, Avro', 'pipelines', worst, 1.5, ['kafka-avro']),
  speed('JSON lines, geometric mean', 'pipelines', meanRatio, 2, JSON_LINES),
  speed('JSON lines, worst', 'pipelines', worst, 1.2, JSON_LINES),
  speed('Nexmark on the heap, geometric mean', 'heap', meanRatio, 2.5),
  speed('Nexmark on the heap, worst', 'heap', worst, 1),
  speed('Nexmark on RocksDB, geometric mean', 'rocksdb', meanRatio, 5),
  speed('Nexmark on RocksDB, worst', 'rocksdb', worst, 1),
  memory('Peak memory, real pipelines', 'pipelines'),
  memory('Peak memory, Nexmark on the heap', 'heap'),
];

/** A target is judged only once all that it covers has been measured. Memory is measured only on Linux. */
export function judge({ workloads, figure, bound, goal }: Target, ofGroup: readonly Comparison[]): string {
  const rows = ofGroup.filter(({ workload }) => workloads.includes(workload));
  const value = rows.length === workloads.length ? figure(rows) : Number.NaN;
  if (Number.isNaN(value)) return '';
  const isMet = bound === 'least' ? value >= goal : value <= goal;
  return `${value.toFixed(2)}, ${isMet ? 'met' : '**missed**'}`;
}
