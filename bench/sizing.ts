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
/** A JVM warms in the same time, however long the measured run is. */
const REHEARSAL_SECONDS_MAX = 2;
/** Sides whose counts are this close all take the highest. */
const SHARED_COUNT_RATIO_MAX = 1.25;

export type Trial = (setup: Setup, events: number) => Promise<Run>;

/** A setup, and the rate that is expected of it. */
export interface Choice {
  readonly setup: Setup;
  readonly rate: number;
}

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

export function sizeFor(given: Case, { setup, rate }: Choice, seconds: number): Size {
  return { ...setup, events: given.events ?? Math.max(eventsFor(rate, seconds), given.eventsMin ?? 0) };
}

/**
 * Tries each setup briefly, and returns the best. A JVM keeps its compiled code from job to job, so there the
 * first trial of each decoder only warms it.
 */
export async function calibrate(
  given: Case,
  trial: Trial,
  setups: readonly Setup[],
  { seconds, isJvm }: { seconds: number; isJvm: boolean },
): Promise<Choice> {
  const trialSeconds = TRIAL_SHARE * seconds;
  let events = given.trialEvents;
  let best: Choice = { rate: 0, setup: { parallelism: 1 } };
  for (const [index, setup] of setups.entries()) {
    let run = await trial(setup, events);
    const isShort = run.seconds < trialSeconds / 2 && given.events === undefined;
    const isCold = isJvm && (index === 0 || setup.format !== setups[index - 1]?.format);
    if (isShort) events = eventsFor(rateOf({ events }, run), trialSeconds);
    if (isShort || isCold) run = await trial(setup, events);
    const rate = WARM_GAIN * rateOf({ events }, run);
    if (rate > best.rate) best = { rate, setup };
  }
  return best;
}

/** Warms a JVM with runs that are not measured, and raises the expected rate to the best of theirs. */
export async function rehearse(given: Case, trial: Trial, choice: Choice, seconds: number): Promise<Choice> {
  const events = eventsFor(choice.rate, Math.min(seconds, REHEARSAL_SECONDS_MAX));
  let { rate } = choice;
  for (let count = 0; count < (given.rehearsals ?? 1); count++) {
    rate = Math.max(rate, rateOf({ events }, await trial(choice.setup, events)));
  }
  return { ...choice, rate };
}

/** Sides with the same count share their input and their answer. */
export function sharedCount(sizes: readonly Size[]): number | undefined {
  const counts = sizes.map(({ events }) => events);
  const most = Math.max(...counts);
  return most <= SHARED_COUNT_RATIO_MAX * Math.min(...counts) ? most : undefined;
}
