// How a side finds its best setup, and the number of events that fills the measured time.
import type { Case } from './cases.js';
import type { Order, Run, Setup } from './sides/side.js';
import { WARM_UP_SHARE } from './tally.js';

/** Event counts are multiples of this, so that input files have equally many whole lines. */
const EVENTS_STEP = 20_000;
/** The generator counts in 32 bits. */
export const EVENTS_MAX = 2_000_000_000;
/** A trial lasts about this part of the measured time, and is repeated if it lasts under half of that. */
const TRIAL_SHARE = 0.4;
/** A trial is partly cold, so a full run is faster by about this factor. */
const WARM_GAIN = 1.15;
/** Sides whose counts are this close all take the highest. */
const SHARED_COUNT_RATIO_MAX = 1.25;

export type Trial = (setup: Setup, events: number) => Promise<Run>;

export interface Size extends Setup {
  readonly events: number;
}

export function rateOf({ events }: Pick<Order, 'events'>, { seconds }: Pick<Run, 'seconds'>): number {
  return (events * (1 - WARM_UP_SHARE)) / seconds;
}

/** Returns the count whose measured part takes that long at this rate. */
export function eventsFor(rate: number, seconds: number): number {
  const events = (rate * seconds) / (1 - WARM_UP_SHARE);
  return Math.min(Math.ceil(events / EVENTS_STEP) * EVENTS_STEP, EVENTS_MAX);
}

function sized(given: Case, setup: Setup, rate: number, seconds: number): Size {
  return { ...setup, events: given.events ?? Math.max(eventsFor(rate, seconds), given.eventsMin ?? 0) };
}

/**
 * Tries each setup briefly, and sizes a run for the best. A JVM keeps its compiled code from job to job, so
 * there the first trial of each decoder only warms it.
 */
export async function calibrate(
  given: Case,
  trial: Trial,
  setups: readonly Setup[],
  { seconds, isJvm }: { seconds: number; isJvm: boolean },
): Promise<Size> {
  const trialSeconds = TRIAL_SHARE * seconds;
  let events = given.trialEvents;
  let best: { rate: number; setup: Setup } = { rate: 0, setup: { parallelism: 1 } };
  for (const [index, setup] of setups.entries()) {
    let run = await trial(setup, events);
    const isShort = run.seconds < trialSeconds / 2 && given.events === undefined;
    const isCold = isJvm && (index === 0 || setup.format !== setups[index - 1]?.format);
    if (isShort) events = eventsFor(rateOf({ events }, run), trialSeconds);
    if (isShort || isCold) run = await trial(setup, events);
    const rate = rateOf({ events }, run);
    if (rate > best.rate) best = { rate, setup };
  }
  return sized(given, best.setup, WARM_GAIN * best.rate, seconds);
}

/** Takes the setup and the rate of an earlier run. One rehearsal warms a JVM, and shows if the machine is faster. */
export async function rehearse(
  given: Case,
  trial: Trial,
  setup: Setup,
  rate: number,
  seconds: number,
): Promise<Size> {
  const events = eventsFor(rate, seconds);
  const rateNow = rateOf({ events }, await trial(setup, events));
  return sized(given, setup, Math.max(rate, rateNow), seconds);
}

/** Sides with the same count share their input and their answer. */
export function sharedCount(sizes: readonly Size[]): number | undefined {
  const counts = sizes.map(({ events }) => events);
  const most = Math.max(...counts);
  return most <= SHARED_COUNT_RATIO_MAX * Math.min(...counts) ? most : undefined;
}
