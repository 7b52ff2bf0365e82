import { isDeepStrictEqual } from 'node:util';
import type { StreamJobStatus } from '../../config/status.js';
import type { Clock } from '../../support/clock.js';
import { decide } from './decide.js';
import type { Blueprint, Decision, Effect, Facts, JobEvent } from './model.js';

/** One job's surroundings: a cluster, or this machine. */
export interface Driver<B extends Blueprint = Blueprint> {
  observe(): Promise<Facts<B>>;
  /** Must reject if the recorded status is no longer the observed one, so that stale facts cause no effect. */
  record(status: StreamJobStatus): Promise<void>;
  /** Tells people. An event may be lost, so nothing depends on one. */
  announce(event: JobEvent): Promise<void>;
  perform(effect: Effect<B>): Promise<void>;
}

/**
 * Moves a job one step towards its spec, and gives what it decided. It may be cut short anywhere; the caller
 * runs it again whenever the facts may have changed, and after a rejection.
 */
export async function reconcile<B extends Blueprint>(driver: Driver<B>, clock: Clock): Promise<Decision<B>> {
  const facts = await driver.observe();
  const decision = decide(facts, clock.now());
  if (!isDeepStrictEqual(decision.status, facts.recorded)) await driver.record(decision.status);
  try {
    for (const effect of decision.effects) await driver.perform(effect);
  } finally {
    // Last, since a paused job may be waiting for an effect.
    for (const event of decision.events) await driver.announce(event);
  }
  return decision;
}
