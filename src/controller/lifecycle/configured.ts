// The controller never runs a job's code, so it hears from the JobManager what that code sets.
import { withCodeSettings, type CodeSettings } from '../../config/code-settings.js';
import { DEFAULT_ORIGIN, type Resolved } from '../../config/resolve.js';
import type { Instance } from '../../config/rollout.js';
import type { Settings } from '../../config/settings.js';
import { InputError } from '../../support/errors.js';
import { isLiveSetting, withLiveSettings } from './identity.js';
import type { Desired, Facts } from './model.js';
import type { View } from './view.js';

/** The settings that need no upgrade, as they hold for this revision. */
export function liveSettingsFor(instance: Instance | undefined, view: View): Settings | undefined {
  const origins = view.blueprint?.origins ?? view.recorded?.origins ?? {};
  if (!view.live) return undefined;
  // Where restarts cannot change under a revision, its JobManager must not be told those of a newer spec.
  const made = view.revisions.find(({ name }) => name === instance?.name)?.made;
  const own = made?.settings;
  if (own && !isLiveSetting('restart', own.engine)) return withLiveSettings(own, view.live);
  const inForce = inForceFor(instance, { settings: view.live, origins });
  // A revision keeps the default that it was made with, so a new operator leaves a running job as it is.
  const keepsDefault = made !== undefined && hasUnsetRestart(made) && hasUnsetRestart(inForce);
  return keepsDefault ? { ...inForce.settings, restart: made.settings.restart } : inForce.settings;
}

function hasUnsetRestart({ origins }: Resolved): boolean {
  const fields = Object.entries(origins).filter(([name]) => name.startsWith('restart.'));
  return fields.length > 0 && fields.every(([, origin]) => origin === DEFAULT_ORIGIN);
}

export function inForceFor(instance: Instance | undefined, resolved: Resolved): Resolved {
  const combined = combine(instance, resolved);
  return combined instanceof InputError ? resolved : combined;
}

/** A spec that keeps the code as it is must also fit what that code sets. */
export function checkedAgainstCode<F extends Facts>(facts: F): F {
  const { desired, recorded } = facts;
  const current = recorded?.rollout?.current;
  if (desired.kind !== 'blueprint' || desired.blueprint.digest !== current?.digest) return facts;
  const combined = combine(current, desired.blueprint);
  if (!(combined instanceof InputError)) return facts;
  const invalid: Desired = { kind: 'invalid', problem: { reason: 'InvalidSpec', message: combined.message } };
  return { ...facts, desired: invalid };
}

function combine(instance: Instance | undefined, resolved: Resolved): Resolved | InputError {
  try {
    return withCodeSettings(resolved, JSON.parse(instance?.configured ?? '{}') as CodeSettings);
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}
