// The effects make the processes and the JobManagers match the state. They follow from the state, and not from the
// transition that led to it, so every reconcile repeats whatever has not taken effect.
import { hasEnded } from '../../rest/job-status.js';
import { digestOfPolicy, policyOf } from '../../config/policy.js';
import type { RevisionRecord } from '../../config/resource/rollout.js';
import { liveSettingsFor } from './configured.js';
import type { RevisionTemplate, Effect, JobManagerCall, Size } from './model.js';
import { matchesTemplate } from './handlers/revisions.js';
import { isParked, type State } from './states.js';
import { activatedJob, activatedState, jobOf, observed, type Context } from './context.js';

const PARKED: Size = { jobManagers: 0, taskManagers: 0 };

export function effectsFor<T extends RevisionTemplate>(state: State, context: Context<T>): Effect<T>[] {
  if (context.deleting && !state.activation) return [{ kind: 'release' }];
  // Calls come first, since a paused job waits for them.
  const calls = [
    ...policyCalls(state, context),
    ...activationCall(state, context),
    ...stopCall(state, context),
  ];

  // What Kubernetes is already deleting is not created again.
  if (context.deleting && !state.activation?.tidyOnly) return calls;

  const { current, next } = state;
  const removals = context.revisions
    .filter(({ name }) => name !== current?.name && name !== next?.name)
    .map(({ name }): Effect<T> => ({ kind: 'remove', revision: name }));
  const resizes = [
    current ? resize(current, sizeOfCurrent(current, state), context) : [],
    next ? resize(next, sizeOfNext(next, state, context), context) : [],
  ];
  return [...calls, ...removals, ...resizes.flat()];
}

function sizeOfCurrent({ jobManagers = 1, taskManagers }: RevisionRecord, state: State): Size {
  if (state.kind === 'CleaningUp' || state.kind === 'Canceling') return { jobManagers: 1, taskManagers: 0 };
  return isParked(state) ? PARKED : { jobManagers, taskManagers };
}

function sizeOfNext(
  { jobManagers = 1, taskManagers, storagePath }: RevisionRecord,
  state: State,
  context: Context,
): Size {
  const noRoom = context.live?.upgrade.stopFirst && state.kind !== 'Verifying' && !isParked(state);
  // The current revision's fence does not stop a revision that writes to another log.
  const unfenced = state.kind === 'RollingBack' && storagePath !== state.current?.storagePath;
  return noRoom || unfenced ? PARKED : { jobManagers, taskManagers };
}

function resize<T extends RevisionTemplate>(
  instance: RevisionRecord,
  size: Size,
  context: Context<T>,
): Effect<T>[] {
  const { name } = instance;
  const { template } = context;
  const { definition, size: actual } = observed(context, name) ?? {};
  if (!definition && size.jobManagers > 0 && template && matchesTemplate(instance, template)) {
    const startEmpty = instance.startEmpty ? name : undefined;
    return [{ kind: 'create', revision: { ...template, name, startEmpty }, size }];
  }
  const differs = actual?.jobManagers !== size.jobManagers || actual.taskManagers !== size.taskManagers;
  return (actual ?? definition) && differs ? [{ kind: 'scale', revision: name, size }] : [];
}

/** Only the activated revision acts on a policy, and it receives the policy ahead of its activation. */
function policyCalls({ activation, current, next }: State, context: Context): JobManagerCall[] {
  const job = jobOf(context, activation?.revision);
  const live = liveSettingsFor(activation?.revision === next?.name ? next : current, context);
  if (!activation || !job || job.state === 'loading' || !live) return [];
  const policy = policyOf(live);
  return job.policy === digestOfPolicy(policy)
    ? []
    : [{ kind: 'setPolicy', revision: activation.revision, policy }];
}

/** The call also reaches a JobManager that replaces a lost one, under the same ticket. */
function activationCall(state: State, context: Context): JobManagerCall[] {
  if (!state.activation) return [];
  const { revision, ...activation } = state.activation;
  const job = jobOf(context, revision);
  if (!job || job.state === 'loading' || activatedJob(state.activation, context)) return [];
  const isComplete = !activation.tidyOnly && hasEnded(activatedState(state.activation, context));
  return isComplete ? [] : [{ kind: 'activate', revision, activation }];
}

function stopCall(state: State, context: Context): JobManagerCall[] {
  const { activation, stop } = state;
  const job = activatedJob(state.activation, context);
  if (!activation || !stop || !job) return [];
  const { triggerId, how, purpose } = stop;
  if (job.triggers?.some((trigger) => trigger.triggerId === triggerId)) return [];
  const keep = state.next && context.template?.settings.restore.from;
  const cancel = purpose === 'delete' || undefined;
  const request = { triggerId, how, ticket: activation.ticket, cancel, keep };
  return [{ kind: 'stop', revision: activation.revision, request }];
}
