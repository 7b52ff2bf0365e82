// The controller never runs a job's code, so the JobManager reports what that code sets.
import { withCodeSettings, type CodeSettings } from '../../config/resolve/code-settings.js';
import { DEFAULT_ORIGIN, type Resolved } from '../../config/resolve/resolve.js';
import type { RevisionRecord } from '../../config/resource/rollout.js';
import type { Settings } from '../../config/settings.js';
import { InputError } from '../../support/errors.js';
import { isLiveSetting, withLiveSettings } from './identity.js';
import type { Desired, Observation } from './model.js';
import type { Context } from './context.js';

/** Returns the settings that need no upgrade, as they apply to this revision. */
export function liveSettingsFor(
  instance: RevisionRecord | undefined,
  context: Context,
): Settings | undefined {
  const origins = context.template?.origins ?? context.recorded?.origins ?? {};
  if (!context.live) return undefined;
  // Where restarts cannot change under a revision, its JobManager must not be told those of a newer spec.
  const definition = context.revisions.find(({ name }) => name === instance?.name)?.definition;
  const own = definition?.settings;
  if (own && !isLiveSetting('restart', own.engine)) return withLiveSettings(own, context.live);
  const inForce = inForceFor(instance, { settings: context.live, origins });
  // A revision keeps the default that it was created with, so a new operator leaves a running job as it is.
  const keepsDefault = definition !== undefined && hasUnsetRestart(definition) && hasUnsetRestart(inForce);
  return keepsDefault ? { ...inForce.settings, restart: definition.settings.restart } : inForce.settings;
}

function hasUnsetRestart({ origins }: Resolved): boolean {
  const fields = Object.entries(origins).filter(([name]) => name.startsWith('restart.'));
  return fields.length > 0 && fields.every(([, origin]) => origin === DEFAULT_ORIGIN);
}

export function inForceFor(instance: RevisionRecord | undefined, resolved: Resolved): Resolved {
  const combined = combine(instance, resolved);
  return combined instanceof InputError ? resolved : combined;
}

/** Marks the spec as invalid if it keeps the code as it is, but conflicts with what that code sets. */
export function checkedAgainstCode<O extends Observation>(observation: O): O {
  const { desired, recorded } = observation;
  const current = recorded?.rollout?.current;
  if (desired.kind !== 'valid' || desired.template.digest !== current?.digest) return observation;
  const combined = combine(current, desired.template);
  if (!(combined instanceof InputError)) return observation;
  const invalid: Desired = { kind: 'invalid', problem: { reason: 'InvalidSpec', message: combined.message } };
  return { ...observation, desired: invalid };
}

function combine(instance: RevisionRecord | undefined, resolved: Resolved): Resolved | InputError {
  try {
    return withCodeSettings(resolved, JSON.parse(instance?.configured ?? '{}') as CodeSettings);
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}
