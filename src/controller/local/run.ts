import type { JobStatus } from '../../rest/job-status.js';
import type { StreamJobStatus } from '../../config/resource/status.js';
import { sleep, type Clock } from '../../support/clock.js';
import type { Decision } from '../lifecycle/model.js';
import { reconcile } from '../lifecycle/reconcile.js';
import type { LocalDriver } from './driver.js';
import { resultOf, type LocalRunResult } from './result.js';

/** This interval applies while the next record may be waiting for a reconcile. */
const URGENT_POLL_MS = 5;
const CHANGING_POLL_MS = 20;
const STEADY_POLL_MS = 100;

export interface Listener {
  /** This is called after each reconcile, with the last status of the active JobManager. */
  onReconcile(status: StreamJobStatus, job: JobStatus | undefined): void;
  onStopping(): void;
  /** The job has ended, and the run waits for another spec. */
  onJobEnded(result: LocalRunResult): void;
}

export interface LocalRun {
  readonly driver: LocalDriver;
  readonly listener: Listener;
  readonly clock: Clock;
  /**
   * This is true if other specs may yet be applied, so that the end of the job need not be the end of the
   * run.
   */
  readonly waitsForChanges: boolean;
  /** Aborting this signal stops the job with a savepoint, and ends the run. */
  readonly stop: AbortSignal;
}

/**
 * Drives the lifecycle on this machine. Every process that it started has ended when it returns. The result
 * may be one that the listener has already received in `onJobEnded`.
 */
export async function runLocally(run: LocalRun): Promise<LocalRunResult> {
  try {
    const result = await runUntilEnded(run);
    return result ?? (await suspend(run));
  } finally {
    await run.driver.removeAll();
  }
}

/** Returns undefined if the run is stopped before the job has ended. */
async function runUntilEnded(run: LocalRun): Promise<LocalRunResult | undefined> {
  const { driver, listener, clock, stop, waitsForChanges } = run;
  let reported: { readonly result: LocalRunResult; readonly key: string } | undefined;
  let hasRun = false;
  while (!stop.aborted) {
    const decision = await reconcileOnce(run);
    const { status } = decision;
    const job = driver.lastStatus;
    hasRun ||= status.rollout?.current?.hasRun === true;
    // A cluster waits for a missing bucket to appear. Here a person is watching, and wants to be told.
    if (job?.obstacle && job.obstacle.kind !== 'runtime' && !(waitsForChanges && hasRun)) {
      return { kind: 'failed', failure: job.obstacle };
    }

    const result = resultOf(status, job);
    if (result && (!waitsForChanges || result.kind === 'stopped' || result.kind === 'canceled'))
      return result;
    const key = `${status.rollout?.current?.name} ${result?.kind}`;
    if (!result) {
      reported = undefined;
    } else if (key !== reported?.key) {
      reported = { result, key };
      listener.onJobEnded(result);
    }
    await sleep(clock, pollDelayMs(decision, job), stop);
  }
  return reported?.result;
}

async function suspend(run: LocalRun): Promise<LocalRunResult> {
  const { driver, listener, clock } = run;
  const { template } = driver;
  listener.onStopping();
  driver.apply({ ...template, settings: { ...template.settings, suspend: true } });
  for (;;) {
    const { status } = await reconcileOnce(run);
    const result = resultOf(status, driver.lastStatus);
    if (result) return result.kind === 'suspended' ? { ...result, kind: 'stopped' } : result;
    await sleep(clock, CHANGING_POLL_MS);
  }
}

async function reconcileOnce({ driver, listener, clock }: LocalRun): Promise<Decision> {
  const decision = await reconcile(driver, clock);
  listener.onReconcile(decision.status, driver.lastStatus);
  return decision;
}

function pollDelayMs({ status, urgent }: Decision, job: JobStatus | undefined): number {
  if (status.outcome || status.phase === 'Suspended') return STEADY_POLL_MS;
  const awaitsActivation = job === undefined || job.state === 'loading' || job.state === 'standby';
  if (urgent || awaitsActivation) return URGENT_POLL_MS;
  return status.phase === 'Upgrading' || status.phase === 'RollingBack' ? CHANGING_POLL_MS : STEADY_POLL_MS;
}
