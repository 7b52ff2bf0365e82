import { eventsFor } from './events.js';
import type { Decision, Effect, Facts, ObservedRevision, Revision } from './model.js';
import { situationOf, type Situation } from './situation.js';
import { nextStatus } from './status.js';

/** The whole lifecycle: from what is wanted, recorded and seen, to what is recorded and done next. */
export function decide<R extends Revision>(facts: Facts<R>, nowMs: number): Decision<R> {
  const situation = situationOf(facts);
  const status = nextStatus(facts, situation, nowMs);
  return { status, events: eventsFor(facts.recorded, status), effects: effectsFor(facts, situation) };
}

function effectsFor<R extends Revision>(facts: Facts<R>, { current, outcome }: Situation): Effect<R>[] {
  const kept = outcome ? undefined : current;
  const removals = facts.revisions
    .filter((revision) => revision !== kept)
    .map((revision): Effect<R> => ({ kind: 'remove', revision: revision.name }));
  if (outcome) return removals;

  if (facts.desired.kind === 'revision' && !current?.taskManagers) {
    const { revision } = facts.desired;
    const { parallelism, taskManager } = revision.settings;
    const taskManagers = Math.ceil((current?.job?.slots.needed ?? parallelism) / taskManager.slots);
    return [...removals, { kind: 'create', revision, taskManagers }];
  }
  if (!current) return removals;

  // A predecessor that was still there could take the fence back.
  const mayActivate = current.job?.state === 'standby' && removals.length === 0;
  const activation: Effect<R>[] = mayActivate ? [{ kind: 'activate', revision: current.name }] : [];
  return [...removals, ...scaling<R>(current), ...activation];
}

/** The first count is a guess from `parallelism`. Only the loaded job knows how many slots it needs. */
function scaling<R extends Revision>({ name, taskManagers, job }: ObservedRevision): Effect<R>[] {
  if (!taskManagers || job?.slots.needed === undefined) return [];
  const needed = Math.ceil(job.slots.needed / taskManagers.slotsEach);
  return needed === taskManagers.count ? [] : [{ kind: 'scale', revision: name, taskManagers: needed }];
}
