import type { Group } from '../cases.js';
import type { Results } from './results.js';

export const GROUP_TITLES: Readonly<Record<Group, string>> = {
  pipelines: 'Real pipelines',
  heap: 'Nexmark on the heap',
  rocksdb: 'Nexmark on RocksDB',
};

const LABELS: Readonly<Record<string, string>> = {
  'kafka-json': 'Kafka to Kafka, JSON',
  'kafka-avro': 'Kafka to Kafka, Avro',
  'json-filter': 'JSON lines, filtered',
  'json-totals': 'JSON lines, keyed totals',
  'json-rewrite': 'JSON lines, rewritten',
  'json-nested': 'Nested JSON',
  'csv-totals': 'CSV, keyed totals',
  q0: 'q0 pass-through',
  q1: 'q1 conversion',
  q2: 'q2 selection',
  q3: 'q3 join',
  q4: 'q4 winning bids',
  q5: 'q5 sliding window',
  q7: 'q7 highest bid',
  q8: 'q8 window join',
  q11: 'q11 sessions',
  counter: 'Keyed counter',
  words: 'Word count',
  uncached: 'Counter, uncached',
};

export const labelOf = (workload: string): string => LABELS[workload] ?? workload;

/** The sides that run StreamJob, each with its version of Node. */
export function ourSides({ machine, measures }: Results): { side: 'ours' | 'node24'; title: string }[] {
  const sides = [
    { side: 'ours', title: /Node \d+/.exec(machine)?.[0] ?? 'StreamJob' },
    { side: 'node24', title: 'Node 24' },
  ] as const;
  return sides.filter(({ side }) => measures.some((measure) => measure.side === side));
}
