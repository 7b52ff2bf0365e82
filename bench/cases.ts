// What is measured, and how each side finds its size of run.
import type { Backend, Order, Run, Side, SideName } from './sides/side.js';
import { WARM_UP_SHARE } from './tally.js';

/** A measure lasts a little longer than the checkpoint interval, so that it holds a checkpoint. */
const MEASURED_SECONDS = 5.2;
/** A run that was shorter than this is repeated with more events. */
export const MEASURED_SECONDS_MIN = 4;
const TRIAL_SECONDS_MIN = 0.3;
/** Event counts are multiples of this, so that the word count's books have equally many whole lines. */
const EVENTS_STEP = 20_000;
/** The generator counts in 32 bits. */
export const EVENTS_MAX = 2_000_000_000;
/** A run has at least 15 s of event time, so that windows fire before the input ends. */
const WINDOWED_EVENTS_MIN = 1_500_000;
/** Sides whose counts are this close all take the highest. */
const SHARED_COUNT_RATIO_MAX = 1.25;
const MILLION = 1_000_000;

export interface Case {
  readonly workload: string;
  readonly backend: Backend;
  readonly sides: readonly SideName[];
  /** A trial has enough events to show which parallelism is better, and about how fast it is. */
  readonly trialEvents: number;
  readonly eventsMin?: number;
  /** A case whose count decides the size of the state fixes that count for all sides. */
  readonly events?: number;
  readonly cacheMb?: number;
}

function onHeap(workload: string, millions: number, ...more: SideName[]): Case {
  return {
    workload,
    backend: 'heap',
    sides: ['ours', 'flink', ...more, 'loop'],
    trialEvents: millions * MILLION,
  };
}

function onRocksDb(workload: string, millions: number): Case {
  return { workload, backend: 'rocksdb', sides: ['ours', 'flink'], trialEvents: millions * MILLION };
}

const windowed = (given: Case): Case => ({ ...given, eventsMin: WINDOWED_EVENTS_MIN });

/** The heap comes first, since Flink's TaskManager keeps memory that RocksDB has made it take. */
export const CASES: readonly Case[] = [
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

export function orderFor({ workload, backend, cacheMb }: Case, events: number, parallelism: number): Order {
  return { workload, backend, cacheMb, events, parallelism };
}

export function rateOf({ events }: Pick<Order, 'events'>, { seconds }: Pick<Run, 'seconds'>): number {
  return (events * (1 - WARM_UP_SHARE)) / seconds;
}

/** Returns the count whose measured part takes that long at this rate. */
export function eventsFor(rate: number, seconds = MEASURED_SECONDS): number {
  const events = (rate * seconds) / (1 - WARM_UP_SHARE);
  return Math.min(Math.ceil(events / EVENTS_STEP) * EVENTS_STEP, EVENTS_MAX);
}

/** Tries each parallelism briefly, and sizes a run for the best. */
export async function calibrate(given: Case, side: Side, parallelisms: readonly number[]): Promise<Order> {
  let trialEvents = given.trialEvents;
  let best = { rate: 0, parallelism: 1 };
  for (const parallelism of parallelisms) {
    let run = await side(orderFor(given, trialEvents, parallelism));
    if (run.seconds < TRIAL_SECONDS_MIN && given.events === undefined) {
      trialEvents = eventsFor(rateOf({ events: trialEvents }, run), 3 * TRIAL_SECONDS_MIN);
      run = await side(orderFor(given, trialEvents, parallelism));
    }
    const rate = rateOf({ events: trialEvents }, run);
    if (rate > best.rate) best = { rate, parallelism };
  }
  return orderFor(
    given,
    given.events ?? Math.max(eventsFor(best.rate), given.eventsMin ?? 0),
    best.parallelism,
  );
}

export function sharedCount(orders: readonly Order[]): number | undefined {
  const counts = orders.map(({ events }) => events);
  const most = Math.max(...counts);
  return most <= SHARED_COUNT_RATIO_MAX * Math.min(...counts) ? most : undefined;
}
