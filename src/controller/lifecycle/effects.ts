// What must be done so that the world matches the notes.
import { hasEnded } from '../../rest/job-status.js';
import { digestOfPolicy, policyOf } from '../../config/policy.js';
import type { Instance } from '../../config/rollout.js';
import { liveSettingsFor } from './configured.js';
import type { Blueprint, Effect, JobManagerCall, Size } from './model.js';
import { carriesOut } from './steps/choose.js';
import {
  activatedJob,
  activatedState,
  isPreparing,
  isRollingBack,
  jobOf,
  observed,
  type Notes,
  type View,
} from './view.js';

const PARKED: Size = { jobManagers: 0, taskManagers: 0 };

export function effectsFor<B extends Blueprint>(notes: Notes, view: View<B>): Effect<B>[] {
  if (view.deleting && !notes.activation) return [{ kind: 'release' }];
  // Calls come first, since a paused job waits for them.
  const calls = [...policyCalls(notes, view), ...activationCall(notes, view), ...stopCall(notes, view)];

  // What Kubernetes is already taking away is not made again.
  if (view.deleting && !notes.activation?.tidyOnly) return calls;

  const { current, next } = notes;
  const removals = view.revisions
    .filter(({ name }) => name !== current?.name && name !== next?.name)
    .map(({ name }): Effect<B> => ({ kind: 'remove', revision: name }));
  const sizings = [
    current ? sizing(current, sizeOfCurrent(current, notes), view) : [],
    next ? sizing(next, sizeOfNext(next, notes, view), view) : [],
  ];
  return [...calls, ...removals, ...sizings.flat()];
}

function sizeOfCurrent(
  { jobManagers = 1, taskManagers }: Instance,
  { parked, tidy, activation }: Notes,
): Size {
  if (!parked) return { jobManagers, taskManagers };
  const tidying = tidy?.since !== undefined || activation?.tidyOnly;
  return tidying ? { jobManagers: 1, taskManagers: 0 } : PARKED;
}

function sizeOfNext(
  { jobManagers = 1, taskManagers, storagePath }: Instance,
  notes: Notes,
  view: View,
): Size {
  const noRoom =
    view.live?.upgrade.stopFirst && (isRollingBack(notes) || (isPreparing(notes) && !notes.parked));
  // In another log, the current revision's fence would not stop it.
  const unfenced = isRollingBack(notes) && storagePath !== notes.current?.storagePath;
  return noRoom || unfenced ? PARKED : { jobManagers, taskManagers };
}

function sizing<B extends Blueprint>(instance: Instance, size: Size, view: View<B>): Effect<B>[] {
  const { name } = instance;
  const { blueprint } = view;
  const { made, size: actual } = observed(view, name) ?? {};
  if (!made && size.jobManagers > 0 && blueprint && carriesOut(instance, blueprint)) {
    const startEmpty = instance.startEmpty ? name : undefined;
    return [{ kind: 'create', revision: { ...blueprint, name, startEmpty }, size }];
  }
  const differs = actual?.jobManagers !== size.jobManagers || actual.taskManagers !== size.taskManagers;
  return (actual ?? made) && differs ? [{ kind: 'scale', revision: name, size }] : [];
}

/** Only the activated revision acts on a policy, and it gets it ahead of its activation. */
function policyCalls({ activation, current, next }: Notes, view: View): JobManagerCall[] {
  const job = jobOf(view, activation?.revision);
  const live = liveSettingsFor(activation?.revision === next?.name ? next : current, view);
  if (!activation || !job || job.state === 'loading' || !live) return [];
  const policy = policyOf(live);
  return job.policy === digestOfPolicy(policy)
    ? []
    : [{ kind: 'setPolicy', revision: activation.revision, policy }];
}

/** Also reaches a JobManager that replaces a lost one, under the same ticket. */
function activationCall(notes: Notes, view: View): JobManagerCall[] {
  if (!notes.activation) return [];
  const { revision, ...activation } = notes.activation;
  const job = jobOf(view, revision);
  if (!job || job.state === 'loading' || activatedJob(notes, view)) return [];
  const isOver = !activation.tidyOnly && hasEnded(activatedState(notes, view));
  return isOver ? [] : [{ kind: 'activate', revision, activation }];
}

function stopCall(notes: Notes, view: View): JobManagerCall[] {
  const { activation, stop } = notes;
  const job = activatedJob(notes, view);
  if (!activation || !stop || !job) return [];
  const { triggerId, how, purpose } = stop;
  if (job.triggers?.some((trigger) => trigger.triggerId === triggerId)) return [];
  const keep = notes.next && view.blueprint?.settings.restore.from;
  const cancel = purpose === 'delete' || undefined;
  const request = { triggerId, how, ticket: activation.ticket, cancel, keep };
  return [{ kind: 'stop', revision: activation.revision, request }];
}
