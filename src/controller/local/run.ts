import type { JobStatus } from '../../config/job-status.js';
import { sleep, type Clock } from '../../support/clock.js';
import type { Failure } from '../../support/failure.js';
import type { JobManagerClient } from '../engines/node-client.js';
import { runPass } from '../lifecycle/pass.js';
import { LocalDriver, type Listener } from './driver.js';
import type { Gateway } from './gateway.js';
import type { LocalRevision, Processes } from './processes.js';

/** While each pass may be what the first record waits for. */
const STARTING_POLL_MS = 5;
const STEADY_POLL_MS = 100;

export interface LocalRun {
  readonly revision: LocalRevision;
  readonly processes: Processes;
  readonly client: JobManagerClient;
  readonly gateway: Pick<Gateway, 'forwardTo'>;
  readonly listener: Listener;
  readonly clock: Clock;
  /** Ends the run. */
  readonly stop: AbortSignal;
}

export type Ending =
  { readonly kind: 'finished' | 'stopped' } | { readonly kind: 'failed'; readonly failure: Failure };

/** Takes a revision through the lifecycle on this machine. All that it started has ended when it returns. */
export async function runLocally(run: LocalRun): Promise<Ending> {
  let job: JobStatus | undefined;
  const driver = new LocalDriver(run.revision, run.processes, run.client, {
    onEvent: (event) => run.listener.onEvent(event),
    onJobStatus(latest) {
      job = latest;
      run.listener.onJobStatus(latest);
    },
  });
  run.gateway.forwardTo(() => driver.restAddress);
  try {
    while (!run.stop.aborted) {
      await runPass(driver, run.clock);
      const ending = job && endingOf(job);
      if (ending) return ending;
      await sleep(run.clock, pollDelayMs(job), run.stop);
    }
    return { kind: 'stopped' };
  } finally {
    await driver.removeAll();
  }
}

function endingOf({ state, failure, obstacle }: JobStatus): Ending | undefined {
  if (state === 'finished') return { kind: 'finished' };
  if (state === 'canceled') return { kind: 'stopped' };
  if (state === 'failed')
    return { kind: 'failed', failure: failure ?? { kind: 'runtime', message: 'The job failed.' } };
  // A cluster waits for a missing bucket to appear. Here a person is watching, and wants to be told.
  if (obstacle && obstacle.kind !== 'runtime') return { kind: 'failed', failure: obstacle };
  return undefined;
}

function pollDelayMs(job: JobStatus | undefined): number {
  const awaitsActivation = job === undefined || job.state === 'loading' || job.state === 'standby';
  return awaitsActivation ? STARTING_POLL_MS : STEADY_POLL_MS;
}
