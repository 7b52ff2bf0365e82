// In an adoption, a new leader takes over the tasks that its predecessor left running, instead of restarting
// them.
import { Regions } from '../../../graph/regions.js';
import { LEADERLESS_MS_MAX } from '../../control/messages.js';
import { commitRestorePoint } from '../checkpoints/restore.js';
import type { RunContext } from '../context.js';
import { canDoWithout, currentTasks, hasEnoughReports, type ExpectedCluster } from '../decide/adoption.js';
import { stopsWithoutTasks } from '../decide/requests.js';
import type { PlacedTask } from '../decide/scheduler-events.js';

/** A job that could run on spare slots waits this long after the first report for its remaining tasks. */
const REPORTS_WAIT_MS = 5_000;

/** Commits pending output and waits for the TaskManagers' reports. The caller then calls `claimTasks`. */
export async function prepareAdoption(context: RunContext): Promise<void> {
  const done = new AbortController();
  const signal = AbortSignal.any([context.signal, done.signal]);
  const release = (): void => {
    if (!signal.aborted) releaseTasks(context);
  };
  try {
    await Promise.all([commitRestorePoint(context), awaitReports({ ...context, signal }).then(release)]);
    context.signal.throwIfAborted();
  } finally {
    done.abort();
  }
}

/** Returns the reported tasks that the log shows as running, and cancels all others. */
export function claimTasks(context: RunContext): PlacedTask[] {
  const { log, taskManagers } = context;
  const tasks = releaseTasks(context);
  taskManagers.keepOnly(tasks);
  for (const taskManager of new Set(tasks.map((task) => task.taskManager))) {
    taskManagers.send(taskManager, { type: 'checkpointCommitted', checkpointId: log.state.settledThrough });
  }
  return tasks;
}

/**
 * Aborts the predecessor's pending checkpoints, so that tasks in an alignment or at a stop need not wait for
 * a slow commit. The call is idempotent.
 */
function releaseTasks(context: RunContext): PlacedTask[] {
  const { log, taskManagers } = context;
  const tasks = currentTasks(expectedClusterOf(context), log.state, taskManagers.all);
  for (const taskManager of new Set(
    tasks.filter(({ isEnding }) => !isEnding).map((task) => task.taskManager),
  )) {
    taskManagers.send(taskManager, { type: 'adopt', abortedThrough: log.state.decidedThrough });
  }
  return tasks;
}

function awaitReports(context: RunContext): Promise<void> {
  const { log, taskManagers, requests, clock, signal } = context;
  const expected = expectedClusterOf(context);
  return new Promise((resolve) => {
    let wait: 'notBegun' | 'running' | 'over' = 'notBegun';
    const finish = (): void => {
      for (const cleanUp of cleanUps) cleanUp();
      resolve();
    };
    const check = (): void => {
      const { all } = taskManagers;
      if (signal.aborted || hasEnoughReports(expected, log.state, all)) return finish();
      const isStopping = requests.all.some(stopsWithoutTasks);
      if (wait === 'over' && (isStopping || canDoWithout(expected, all))) return finish();
      if (wait !== 'notBegun' || !(isStopping || all.some((it) => it.hasReported))) return;
      wait = 'running';
      cleanUps.push(clock.after(REPORTS_WAIT_MS, endWait));
    };
    const endWait = (): void => {
      wait = 'over';
      check();
    };
    const cleanUps = [
      taskManagers.listen((event) => (event.type === 'heartbeat' ? undefined : check())),
      requests.listen(check),
      clock.after(LEADERLESS_MS_MAX, finish),
      () => signal.removeEventListener('abort', finish),
    ];
    signal.addEventListener('abort', finish);
    check();
  });
}

function expectedClusterOf({ job: { plan }, launch }: RunContext): ExpectedCluster {
  const { slots, spares } = launch.settings.taskManager;
  return { plan, regions: new Regions(plan), slots: plan.slots + spares * slots };
}
