// Diagnoses a watermark that stands still while records arrive, or that one input keeps far behind the
// others.
import type { Diagnosis, Observations } from '../../../../rest/job-view.js';
import { formatSpan } from '../../../../support/figures.js';
import { ago, idsOf, nameOf, placeAt, placesOf, reachedFrom, type Place } from './words.js';

const STILL_MS = 5_000;
const BEHIND_MS = 5 * 60_000;

export function findHeldWatermark(job: Observations): Diagnosis | undefined {
  // The search starts at the end of the job, where windows wait for the watermark.
  for (const chain of job.chains.toReversed()) {
    const [place] = placesOf([chain])
      .filter(({ task }) => task.state === 'running' && !task.idle && task.recordsIn.perSecond > 0)
      .toSorted((a, b) => (a.task.watermarkMovedAt ?? job.now) - (b.task.watermarkMovedAt ?? job.now));
    const finding = place && (standsStill(job, place) ?? staysBehind(job, place));
    if (finding) return finding;
  }
  return undefined;
}

function standsStill(job: Observations, place: Place): Diagnosis | undefined {
  const { watermarkMovedAt = job.now } = place.task;
  if (job.now - watermarkMovedAt < STILL_MS) return undefined;
  const slowest = slowestSenderOf(job, place);
  const usesEventTime = splitOf(slowest) !== undefined || furthestInput(job, place) !== undefined;
  if (!usesEventTime) return undefined;

  const silent = slowest.task.recordsIn.perSecond === 0 ? ', which sends no records' : '';
  const sentence = `The watermark has stood still for ${ago(job, watermarkMovedAt)}, held back by ${inputName(slowest)}${silent}.`;
  return { level: 'warning', topic: 'watermark', sentence, ...idsOf(slowest) };
}

function staysBehind(job: Observations, place: Place): Diagnosis | undefined {
  const { watermark } = place.task;
  if (watermark === undefined) return undefined;
  const slowest = slowestSenderOf(job, place);
  const gapMs = (furthestInput(job, place) ?? watermark) - (slowest.task.watermark ?? Infinity);
  if (gapMs < BEHIND_MS) return undefined;
  const sentence = `The watermark is held back by ${inputName(slowest)}, which is ${formatSpan(gapMs)} behind the furthest input.`;
  return { level: 'warning', topic: 'watermark', sentence, ...idsOf(slowest) };
}

/**
 * Follows the slowest input upstream. It stops at a subtask that it has seen, since the graph may have a
 * loop.
 */
function slowestSenderOf(job: Observations, start: Place): Place {
  const seen = new Set([start.task]);
  for (let place = start; ; seen.add(place.task)) {
    const input = place.task.slowestInput;
    const sender = input && 'chain' in input ? placeAt(job, input) : undefined;
    if (!sender || seen.has(sender.task)) return place;
    place = sender;
  }
}

function furthestInput(job: Observations, { chain }: Place): number | undefined {
  const watermarks = placesOf([chain, ...reachedFrom(job, chain, 'upstream')])
    .filter(({ task }) => task.state === 'running')
    .flatMap(({ task }) => task.watermark ?? []);
  return watermarks.length === 0 ? undefined : watermarks.reduce((a, b) => Math.max(a, b));
}

function splitOf({ task: { slowestInput } }: Place): string | undefined {
  return slowestInput && 'split' in slowestInput ? slowestInput.split : undefined;
}

function inputName(slowest: Place): string {
  const split = splitOf(slowest);
  return split === undefined ? nameOf(slowest) : `the split "${split}" in ${nameOf(slowest)}`;
}
