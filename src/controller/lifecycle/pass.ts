import { isDeepStrictEqual } from 'node:util';
import type { StreamJobStatus } from '../../config/status.js';
import type { Clock } from '../../support/clock.js';
import { decide } from './decide.js';
import type { Effect, Facts, JobEvent, Revision } from './model.js';

/** One job's surroundings: a cluster, or this machine. */
export interface Driver<R extends Revision = Revision> {
  observe(): Promise<Facts<R>>;
  /** Must reject if the recorded status is no longer the observed one, so that stale facts cause no effect. */
  record(status: StreamJobStatus): Promise<void>;
  /** Tells people. An event may be lost, so nothing depends on one. */
  announce(event: JobEvent): Promise<void>;
  perform(effect: Effect<R>): Promise<void>;
}

/**
 * Moves a job one step towards its spec, and gives its status. It may be cut short anywhere; the caller
 * runs it again whenever the facts may have changed, and after a rejection.
 */
export async function runPass<R extends Revision>(driver: Driver<R>, clock: Clock): Promise<StreamJobStatus> {
  const facts = await driver.observe();
  const { status, events, effects } = decide(facts, clock.now());
  if (!isDeepStrictEqual(status, facts.recorded)) await driver.record(status);
  for (const event of events) await driver.announce(event);
  for (const effect of effects) await driver.perform(effect);
  return status;
}
