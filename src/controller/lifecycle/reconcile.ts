// The lifecycle starts, upgrades, rolls back and stops a job. A reconcile observes, decides, records the status,
// and only then acts, so a controller can crash at any point. `states.ts` has the state machine that decides.
import { isDeepStrictEqual } from 'node:util';
import type { StreamJobStatus } from '../../config/resource/status.js';
import type { Clock } from '../../support/clock.js';
import { decide } from './decide.js';
import type { Decision, Effect, JobEvent, Observation, RevisionTemplate } from './model.js';

/** A driver connects the lifecycle of one job to where the job runs: a cluster, or this machine. */
export interface Driver<T extends RevisionTemplate = RevisionTemplate> {
  observe(): Promise<Observation<T>>;
  /** Must reject if the recorded status differs from the observed one, so that a stale observation has no effect. */
  updateStatus(status: StreamJobStatus): Promise<void>;
  /** Reports an event to people. An event may be lost, so nothing depends on one. */
  emitEvent(event: JobEvent): Promise<void>;
  perform(effect: Effect<T>): Promise<void>;
}

/**
 * Moves a job towards its spec, and returns the decision. A reconcile may be interrupted anywhere. The caller
 * runs another whenever the observation may have changed, at `requeueAtMs`, and after an error.
 */
export async function reconcile<T extends RevisionTemplate>(
  driver: Driver<T>,
  clock: Clock,
): Promise<Decision<T>> {
  const observation = await driver.observe();
  const decision = decide(observation, clock.now());
  if (!isDeepStrictEqual(decision.status, observation.recorded)) await driver.updateStatus(decision.status);
  try {
    for (const effect of decision.effects) await driver.perform(effect);
  } finally {
    // Events come last, since a paused job may be waiting for an effect.
    for (const event of decision.events) await driver.emitEvent(event);
  }
  return decision;
}
