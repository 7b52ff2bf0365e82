// What is measured, with the most important cases first.
import type { Backend, SideName } from './sides/side.js';

/** A run has at least 15 s of event time, so that windows fire before the input ends. */
const WINDOWED_EVENTS_MIN = 1_500_000;
const MILLION = 1_000_000;
const ENGINES: readonly SideName[] = ['ours', 'node24', 'flink'];

/** The real pipelines, and the Nexmark set on each backend. */
export const GROUPS = ['pipelines', 'heap', 'rocksdb'] as const;
export type Group = (typeof GROUPS)[number];

export interface Case {
  readonly workload: string;
  readonly group: Group;
  readonly backend: Backend;
  readonly sides: readonly SideName[];
  /** A trial has enough events to show which setup is better, and about how fast it is. */
  readonly trialEvents: number;
  readonly eventsMin?: number;
  /** A case whose count decides the size of the state fixes that count for all sides. */
  readonly events?: number;
  readonly cacheMb?: number;
  /** How many full runs a JVM needs until its rate stops rising. The default is 1. */
  readonly rehearsals?: number;
  /** The decoders of bench/flink/FileFormats.java, of which Flink gets the faster. */
  readonly flinkFormats?: readonly string[];
}

function pipeline(workload: string, millions: number): Case {
  return {
    workload,
    group: 'pipelines',
    backend: 'heap',
    sides: ENGINES,
    trialEvents: millions * MILLION,
    rehearsals: 2,
  };
}

/** Kafka's clients send large batches, so a short run would time only a few of them. */
const throughKafka = (workload: string): Case => ({
  ...pipeline(workload, 1),
  eventsMin: 3 * MILLION,
  rehearsals: 4,
});

const fromJsonFiles = (workload: string): Case => ({
  ...pipeline(workload, 2),
  flinkFormats: ['jackson', 'flink-json'],
});

function onHeap(workload: string, millions: number, ...more: SideName[]): Case {
  return {
    workload,
    group: 'heap',
    backend: 'heap',
    sides: [...ENGINES, ...more, 'loop'],
    trialEvents: millions * MILLION,
  };
}

function onRocksDb(workload: string, millions: number): Case {
  return { workload, group: 'rocksdb', backend: 'rocksdb', sides: ENGINES, trialEvents: millions * MILLION };
}

const windowed = (given: Case): Case => ({ ...given, eventsMin: WINDOWED_EVENTS_MIN });

/** The heap precedes RocksDB, since Flink's TaskManager keeps memory that RocksDB has made it take. */
export const CASES: readonly Case[] = [
  throughKafka('kafka-json'),
  throughKafka('kafka-avro'),
  fromJsonFiles('json-filter'),
  fromJsonFiles('json-totals'),
  fromJsonFiles('json-rewrite'),
  fromJsonFiles('json-nested'),
  pipeline('csv-totals', 2),
  onHeap('q0', 20),
  onHeap('q1', 20),
  onHeap('q2', 20),
  onHeap('q3', 12),
  onHeap('counter', 3),
  onHeap('words', 3),
  windowed(onHeap('q4', 3)),
  windowed(onHeap('q5', 1.5, 'sql')),
  windowed(onHeap('q7', 1.5, 'sql')),
  windowed(onHeap('q8', 8, 'sql')),
  windowed(onHeap('q11', 1.5, 'sql')),
  onRocksDb('q3', 3),
  onRocksDb('counter', 0.3),
  onRocksDb('words', 0.3),
  windowed(onRocksDb('q4', 0.3)),
  // The first sliding window is only one slide long.
  { ...onRocksDb('q5', 0.1), eventsMin: 0.7 * MILLION },
  windowed(onRocksDb('q7', 0.3)),
  windowed(onRocksDb('q8', 1.5)),
  windowed(onRocksDb('q11', 0.2)),
  { ...onRocksDb('uncached', 0.2), events: MILLION, cacheMb: 32 },
];
