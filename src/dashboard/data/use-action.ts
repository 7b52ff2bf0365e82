import { useState } from 'preact/hooks';
import { JOB_ROUTES, type JobStatus, type TriggerStatus } from '../../rest/job-status.js';
import { sleep, systemClock } from '../../support/clock.js';
import { useGet, usePost, type Get } from './token.js';
import { useRequest, type Outcome } from './use-request.js';

/** The interval is short, since a local run exits soon after its job has stopped. */
const POLL_MS = 200;
const SILENCE_MS_MAX = 30_000;

export type Action = 'savepoint' | 'stop' | 'drain';

export interface Actions {
  /** The latest action, until its result is dismissed. */
  readonly action?: Action;
  readonly outcome: Outcome<TriggerStatus>;
  readonly run: (action: Action) => void;
  readonly dismiss: () => void;
}

export function useAction(onStatus: (status: JobStatus) => void): Actions {
  const get = useGet();
  const post = usePost();
  const [action, setAction] = useState<Action>();
  const [outcome, send] = useRequest<TriggerStatus>();

  function run(next: Action): void {
    // A page that is served over plain HTTP lacks randomUUID().
    const triggerId = `dashboard-${crypto.getRandomValues(new Uint32Array(3)).join('-')}`;
    setAction(next);
    send(async () => {
      if (next === 'savepoint') await post(JOB_ROUTES.savepoint, { triggerId });
      else await post(JOB_ROUTES.stop, { triggerId, how: next === 'drain' ? 'drain' : 'savepoint' });
      return resultOf(get, triggerId, onStatus);
    });
  }

  return { action, outcome, run, dismiss: () => setAction(undefined) };
}

async function resultOf(
  get: Get,
  triggerId: string,
  onStatus: (status: JobStatus) => void,
): Promise<TriggerStatus> {
  let seenAt = Date.now();
  while (Date.now() - seenAt < SILENCE_MS_MAX) {
    const status = await get<JobStatus>(JOB_ROUTES.status).catch(() => undefined);
    const trigger = status?.triggers?.find((each) => each.triggerId === triggerId);
    if (status) onStatus(status);
    if (trigger?.state === 'completed') return trigger;
    if (trigger?.state === 'failed') throw new Error(trigger.failure?.message ?? 'It failed.');
    if (trigger) seenAt = Date.now();
    await sleep(systemClock, POLL_MS);
  }
  throw new Error(
    'No result came, though it may have been done. `streamjob snapshots` lists what was saved.',
  );
}
