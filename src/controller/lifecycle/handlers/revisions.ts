// Decides which revision the spec calls for, and names it.
import type { RevisionRecord } from '../../../config/resource/rollout.js';
import type { Settings } from '../../../config/settings.js';
import { observed, type Context } from '../context.js';
import { digestOf, digestOfRestore, revisionName } from '../identity.js';
import type { Explanation, RevisionTemplate } from '../model.js';
import type { Shared, State } from '../states.js';

/** Returns whether the revision does the work that the template requests. */
export function matchesTemplate(
  instance: RevisionRecord | undefined,
  { digest, settings }: RevisionTemplate,
): boolean {
  if (!instance || instance.spent || instance.digest !== digest) return false;
  const restore = digestOfRestore(settings);
  // A restore request that has been carried out can be removed from the spec, and nothing restarts.
  return restore === instance.restore || (restore === undefined && instance.hasRun === true);
}

/** Rejects the applied spec until it changes. */
export function reject(shared: Shared, why: Explanation, { template, generation }: Context): Shared {
  return { ...shared, rejected: template && { digest: template.digest, generation, ...why } };
}

/**
 * Names a new revision if the spec calls for one. The caller must continue with the returned `shared` in either
 * case, since that holds the rejection of a spec which would leave the job's state behind.
 */
export function nameRevision(
  state: State & { next?: never },
  context: Context,
): { shared: Shared; named?: RevisionRecord } {
  const { shared, current } = state;
  const { template, shutdown } = context;
  if (!template || shutdown || shared.rejected || matchesTemplate(current, template)) return { shared };

  const revisions = shared.revisions + 1;
  const named = instanceOf(template, revisions, current);
  if (current && wouldLeaveStateBehind(state, named, context)) {
    const message =
      `spec.storage.path: the job's state is in ${current.storagePath}, and would be left behind. ` +
      'Set restore.from to a savepoint to take it along, or upgrade.mode to stateless to start empty.';
    return { shared: reject(shared, { reason: 'StoragePathChanged', message }, context) };
  }
  return { shared: { ...shared, revisions }, named };
}

/** Returns whether an upgrade could return to this revision. If not, a new revision simply replaces it. */
export function canRollBackTo(current: RevisionRecord, context: Context): boolean {
  const { definition, job } = observed(context, current.name) ?? {};
  return current.hasRun === true && !current.spent && (definition ?? job) !== undefined;
}

/** Prepares a new revision for an upgrade, in which it must see at least the checkpoint that is known by now. */
export function asNext(named: RevisionRecord, { stored }: Shared): RevisionRecord {
  return { ...named, checkpointTimeMin: stored?.checkpointTime };
}

/** Replaces the current revision without an upgrade. Only the counters and the stored state are kept. */
export function replaceWith(
  current: RevisionRecord,
  { revisions, tickets, stops, stored }: Shared,
): State<'Inactive'> {
  return { kind: 'Inactive', shared: { revisions, tickets, stops, stored }, current };
}

export function taskManagersFor(slotsNeeded: number, { taskManager }: Settings): number {
  return Math.ceil(slotsNeeded / taskManager.slots) + taskManager.spares;
}

function instanceOf(
  template: RevisionTemplate,
  ordinal: number,
  predecessor: RevisionRecord | undefined,
): RevisionRecord {
  const { digest, settings } = template;
  const changesWork = predecessor !== undefined && predecessor.digest !== digest;
  const startEmpty =
    settings.upgrade.mode === 'stateless' && changesWork && !requestsSnapshot(template, predecessor);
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

/** A `restore.from` that the predecessor has already carried out requests nothing. */
function requestsSnapshot({ settings }: RevisionTemplate, predecessor: RevisionRecord | undefined): boolean {
  const used = predecessor?.hasRun === true && predecessor.restore === digestOfRestore(settings);
  return settings.restore.from !== undefined && !used;
}

function wouldLeaveStateBehind(
  { current, termination }: State,
  named: RevisionRecord,
  context: Context,
): boolean {
  const { recorded, template } = context;
  const hasState = recorded?.lastCheckpoint !== undefined || (current?.hasRun === true && !termination);
  const isRequested = named.startEmpty || (template && requestsSnapshot(template, current));
  return hasState && named.storagePath !== current?.storagePath && !isRequested;
}
