// In an adoption, a new leader takes over the tasks that its predecessor left running, instead of restarting
// them.
import { Regions } from '../../../graph/regions.js';
import { LEADERLESS_MS_MAX } from '../../control/messages.js';
import { canDoWithout, currentTasks, hasHeardEnough, type Expectation } from '../decide/adoption.js';
import { stopsWithoutTasks } from '../decide/requests.js';
import type { PlacedTask } from '../decide/scheduler-events.js';
import { settle } from '../checkpoints/restore.js';
import type { RunContext } from '../context.js';

/** A job that could run on spare slots waits this long after the first report for its remaining tasks. */
const REPORTS_WAIT_MS = 5_000;

/** Commits pending output and waits for the TaskManagers' reports. The caller then calls `claimTasks`. */
export async function prepareAdoption(term: RunContext): Promise<void> {
  const over = new AbortController();
  const signal = AbortSignal.any([term.signal, over.signal]);
  const release = (): void => {
    if (!signal.aborted) releaseTasks(term);
  };
  try {
    await Promise.all([settle(term), awaitReports({ ...term, signal }).then(release)]);
    term.signal.throwIfAborted();
  } finally {
    over.abort();
  }
}

/** Returns the reported tasks that the log shows as running, and cancels all others. */
export function claimTasks(term: RunContext): PlacedTask[] {
  const { log, workers } = term;
  const tasks = releaseTasks(term);
  workers.keepOnly(tasks);
  for (const worker of new Set(tasks.map((task) => task.worker))) {
    workers.send(worker, { type: 'checkpointCommitted', checkpointId: log.state.settledThrough });
  }
  return tasks;
}

/**
 * Aborts the predecessor's pending checkpoints, so that tasks in an alignment or at a stop need not wait for
 * a slow commit. The call is idempotent.
 */
function releaseTasks(term: RunContext): PlacedTask[] {
  const { log, workers } = term;
  const tasks = currentTasks(expectationOf(term), log.state, workers.all);
  for (const worker of new Set(tasks.filter(({ spent }) => !spent).map((task) => task.worker))) {
    workers.send(worker, { type: 'adopt', voidThrough: log.state.decidedThrough });
  }
  return tasks;
}

function awaitReports(term: RunContext): Promise<void> {
  const { log, workers, requests, clock, signal } = term;
  const expected = expectationOf(term);
  return new Promise((resolve) => {
    let wait: 'notBegun' | 'running' | 'over' = 'notBegun';
    const finish = (): void => {
      for (const cleanUp of cleanUps) cleanUp();
      resolve();
    };
    const look = (): void => {
      const { all } = workers;
      if (signal.aborted || hasHeardEnough(expected, log.state, all)) return finish();
      const isStopping = requests.all.some(stopsWithoutTasks);
      if (wait === 'over' && (isStopping || canDoWithout(expected, all))) return finish();
      if (wait !== 'notBegun' || !(isStopping || all.some((it) => it.hasReported))) return;
      wait = 'running';
      cleanUps.push(clock.after(REPORTS_WAIT_MS, endWait));
    };
    const endWait = (): void => {
      wait = 'over';
      look();
    };
    const cleanUps = [
      workers.listen((event) => (event.type === 'heartbeat' ? undefined : look())),
      requests.listen(look),
      clock.after(LEADERLESS_MS_MAX, finish),
      () => signal.removeEventListener('abort', finish),
    ];
    signal.addEventListener('abort', finish);
    look();
  });
}

function expectationOf({ job: { plan }, launch }: RunContext): Expectation {
  const { slots, spares } = launch.settings.taskManager;
  return { plan, regions: new Regions(plan), slots: plan.slots + spares * slots };
}
