// Takes savepoints of a Flink job. A savepoint's folder is in the log before Flink is told of it, so no crash
// loses its path.
import { savepointFolder } from '../../storage/layout.js';
import type { FlinkRun } from '../../storage/log/record.js';
import { retry } from '../../storage/retry.js';
import type { Failure } from '../../support/failure.js';
import { endRun } from './end-run.js';
import { savepointTriggerOf } from './ids.js';
import type { AgentContext, Request } from './context.js';
import { findSavepoint } from './stored.js';

export const NOT_RUNNING: Failure = {
  kind: 'runtime',
  message: 'Flink takes a savepoint only while all tasks run.',
};
const VANISHED: Failure = {
  kind: 'runtime',
  message: 'Flink has completed the savepoint, but it is not in storage.',
};

/** Records a new savepoint in the log. It is a periodic one if there is no request. */
export async function beginSavepoint({ log }: AgentContext, request: Request | undefined): Promise<void> {
  const ends = request?.how && (request.cancel ? 'canceled' : 'stopped');
  const triggerIds = request ? [request.triggerId] : [];
  const order = { triggerIds, copy: true, periodic: !request, ends, pin: request?.keep } as const;
  await log.append({ type: 'flink-saving', order, drain: request?.how === 'drain' });
}

export function isPeriodicDue({ log, clock }: AgentContext): boolean {
  const { policy, periodicAt } = log.state;
  return policy.savepoints.every !== undefined && clock.now() >= periodicAt + policy.savepoints.every;
}

/** Advances the savepoint in progress: triggers it in Flink, or records its result. */
export async function followSavepoint(post: AgentContext, run: FlinkRun, isRunning: boolean): Promise<void> {
  const { flink, store, log, clock, logger } = post;
  const { saving } = run;
  if (!saving) return;
  const triggerId = savepointTriggerOf(run.id, saving.number);
  const folder = savepointFolder(log.state.jobId, saving.number);
  const progress = await flink.savepointProgress(run.id, triggerId).catch(() => 'pending' as const);
  if (progress === 'pending') return;

  // Storage decides: Flink may have forgotten a savepoint, or have failed after completing it.
  const savepoint = await retry(post, () => findSavepoint(store, folder, clock.now()));
  if (savepoint && saving.ends) return endRun(post, run, {});
  if (savepoint) {
    await log.append({ type: 'flink-saved', savepoint });
  } else if (progress === 'unknown' && isRunning) {
    const stop = saving.ends && { drain: saving.drain };
    await flink
      .askForSavepoint(run.id, { triggerId, folder: store.pathOf(folder), stop })
      .catch((error: unknown) => logger.warn({ err: error }, 'Flink will be asked for the savepoint again'));
  } else if (progress === 'unknown' && saving.ends) {
    await endRun(post, run, { outcome: saving.ends });
  } else {
    const failure =
      progress === 'completed' ? VANISHED : progress === 'unknown' ? NOT_RUNNING : progress.failure;
    await log.append({ type: 'flink-saved', failure });
  }
}
