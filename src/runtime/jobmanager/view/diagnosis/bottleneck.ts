// Back-pressure spreads upstream from its cause. The bottleneck is therefore the busiest subtask downstream
// that is not back-pressured itself.
import type { Diagnosis, Observations } from '../../../../rest/job-view.js';
import { formatShare } from '../../../../support/figures.js';
import { sumOf } from '../../../../support/lists.js';
import { capitalized, idsOf, nameOf, placesOf, reachedFrom, type Place } from './words.js';

/** Flink calls this much back-pressure high. */
const BACK_PRESSURED = 0.5;
/** A subtask that is idle for this share of the time is no bottleneck, whatever its senders wait for. */
const IDLE = 2 / 3;
const SATURATED = 0.9;
/** A subtask is skewed at this multiple of the other subtasks' mean. */
const SKEWED = 3;

export function findBottleneck(job: Observations): Diagnosis | undefined {
  const running = placesOf(job.chains).filter(({ task }) => task.state === 'running');
  const [held] = running.toSorted((a, b) => b.task.load.backPressured - a.task.load.backPressured);
  const cause = held && causeOfBackPressure(job, held);
  if (cause) return describe(cause, `, and holds "${held.chain.name}" back`);

  const busiest = busiestOf(running);
  return busiest && busiest.task.load.busy >= SATURATED ? describe(busiest, '') : undefined;
}

/** Returns undefined if `held` is not back-pressured. */
export function causeOfBackPressure(job: Observations, held: Place): Place | undefined {
  if (held.task.load.backPressured <= BACK_PRESSURED) return undefined;
  const below = placesOf(reachedFrom(job, held.chain, 'downstream'));
  return busiestOf(
    below.filter(({ task: { load } }) => load.backPressured <= BACK_PRESSURED && load.idle < IDLE),
  );
}

function busiestOf(places: readonly Place[]): Place | undefined {
  const [busiest] = places.toSorted((a, b) => b.task.load.busy - a.task.load.busy);
  return busiest && busiest.task.load.busy > 0 ? busiest : undefined;
}

function describe(place: Place, effect: string): Diagnosis {
  const { chain, task } = place;
  const busy = `busy ${formatShare(task.load.busy)} of the time${effect}`;
  const others = chain.subtasks.filter((other) => other !== task);
  const otherRecords = sumOf(others, ({ recordsIn }) => recordsIn.perSecond);
  const otherBusy = sumOf(others, ({ load }) => load.busy);
  const ownRecords = task.recordsIn.perSecond;

  if (others.length === 0 || task.load.busy <= (SKEWED * otherBusy) / others.length) {
    const sentence = `"${chain.name}" is the bottleneck: it is ${busy}.`;
    return { level: 'warning', topic: 'bottleneck', sentence, chain: chain.id };
  }
  const subject = `${capitalized(nameOf(place))} is the bottleneck`;
  if (ownRecords > (SKEWED * otherRecords) / others.length) {
    const share = formatShare(ownRecords / (ownRecords + otherRecords));
    const sentence = `${subject}: with ${share} of the records, it is ${busy}.`;
    return { level: 'warning', topic: 'skew', sentence, ...idsOf(place) };
  }
  const sentence = `${subject}: unlike the others, it is ${busy}.`;
  return { level: 'warning', topic: 'bottleneck', sentence, ...idsOf(place) };
}
