// Which revision the spec calls for.
import type { Instance } from '../../../config/rollout.js';
import type { Settings } from '../../../config/settings.js';
import { digestOf, digestOfRestore, revisionName } from '../identity.js';
import type { Blueprint, Explanation } from '../model.js';
import { isPreparing, observed, type Notes, type View } from '../view.js';

export function carriesOut(instance: Instance | undefined, { digest, settings }: Blueprint): boolean {
  if (!instance || instance.spent || instance.digest !== digest) return false;
  const restore = digestOfRestore(settings);
  // A request that has been carried out can be taken out of the spec, and nothing restarts.
  return restore === instance.restore || (restore === undefined && instance.hasRun === true);
}

/** Holds the applied spec back until it changes. */
export function reject(notes: Notes, { blueprint, generation }: View, why: Explanation): Notes {
  return { ...notes, rejected: blueprint && { digest: blueprint.digest, generation, ...why } };
}

export function forgetRejection(notes: Notes, { blueprint, generation }: View): Notes {
  const { rejected } = notes;
  const changed = rejected?.generation !== generation || (blueprint && blueprint.digest !== rejected.digest);
  return changed ? { ...notes, rejected: undefined } : notes;
}

/** A revision that is yet to be activated gives way to any other wish at once. */
export function dropUnwanted(notes: Notes, { blueprint, rest }: View): Notes {
  const wanted = !rest && blueprint && carriesOut(notes.next, blueprint);
  return isPreparing(notes) && !wanted ? { ...notes, next: undefined } : notes;
}

export function nameRevision(notes: Notes, view: View): Notes {
  const { blueprint, rest } = view;
  const { current, next, rejected } = notes;
  if (!blueprint || rest || next || rejected || carriesOut(current, blueprint)) return notes;

  const revisions = notes.revisions + 1;
  const instance = instanceOf(blueprint, revisions, current);
  if (current && wouldLeaveStateBehind(notes, view, instance)) {
    const message =
      `spec.storage.path: the job's state is in ${current.storagePath}, and would be left behind. ` +
      'Set restore.from to a savepoint to take it along, or upgrade.mode to stateless to start empty.';
    return reject(notes, view, { reason: 'StoragePathChanged', message });
  }
  if (canBeReturnedTo(notes, view)) {
    return { ...notes, revisions, next: { ...instance, checkpointTimeMin: notes.stored?.checkpointTime } };
  }
  return { revisions, tickets: notes.tickets, stops: notes.stops, stored: notes.stored, current: instance };
}

/** Otherwise there is nothing to protect, and a new revision simply takes its place. */
export function canBeReturnedTo({ current, outcome }: Notes, view: View): boolean {
  const { made, job } = observed(view, current?.name) ?? {};
  return current?.hasRun === true && !current.spent && !outcome && (made ?? job) !== undefined;
}

function instanceOf(blueprint: Blueprint, ordinal: number, predecessor: Instance | undefined): Instance {
  const { digest, settings } = blueprint;
  const changesWork = predecessor !== undefined && predecessor.digest !== digest;
  const startEmpty =
    settings.upgrade.mode === 'stateless' && changesWork && !asksForSnapshot(blueprint, predecessor);
  return {
    name: revisionName(digestOf({ digest, restore: digestOfRestore(settings) }), ordinal),
    digest,
    restore: digestOfRestore(settings),
    startEmpty: startEmpty || undefined,
    storagePath: settings.storage.path.replace(/^s3a:/, 's3:').replace(/(?<=.)\/+$/, ''),
    parallelism: settings.parallelism,
    jobManagers: settings.jobManager.replicas,
    taskManagers: taskManagersFor(settings.parallelism, settings),
  };
}

export function taskManagersFor(slotsNeeded: number, { taskManager }: Settings): number {
  return Math.ceil(slotsNeeded / taskManager.slots) + taskManager.spares;
}

/** A `restore.from` that the predecessor has already carried out asks for nothing. */
function asksForSnapshot({ settings }: Blueprint, predecessor: Instance | undefined): boolean {
  const used = predecessor?.hasRun === true && predecessor.restore === digestOfRestore(settings);
  return settings.restore.from !== undefined && !used;
}

function wouldLeaveStateBehind({ current, outcome }: Notes, view: View, instance: Instance): boolean {
  const hasState = view.recorded?.lastCheckpoint !== undefined || (current?.hasRun === true && !outcome);
  const asked = instance.startEmpty || (view.blueprint && asksForSnapshot(view.blueprint, current));
  return hasState && instance.storagePath !== current?.storagePath && !asked;
}
