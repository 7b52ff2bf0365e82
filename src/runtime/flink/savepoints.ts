// Takes savepoints of a Flink job. A savepoint's folder is in the log before Flink is told of it, so no crash
// loses its path.
import { savepointFolder } from '../../storage/layout.js';
import type { FlinkRun } from '../../storage/log/record.js';
import { retry } from '../../storage/retry.js';
import type { Failure } from '../../support/failure.js';
import type { AgentContext, AgentRequest } from './context.js';
import { endRun } from './end-run.js';
import { savepointTriggerOf } from './ids.js';
import { findSavepoint } from './stored.js';

export const NOT_RUNNING: Failure = {
  kind: 'runtime',
  message: 'Flink takes a savepoint only while all tasks run.',
};
const MISSING_FROM_STORAGE: Failure = {
  kind: 'runtime',
  message: 'Flink has completed the savepoint, but it is not in storage.',
};

/** Records a new savepoint in the log. It is a periodic one if there is no request. */
export async function beginSavepoint(
  { log }: AgentContext,
  request: AgentRequest | undefined,
): Promise<void> {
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
export async function followSavepoint(
  context: AgentContext,
  run: FlinkRun,
  isRunning: boolean,
): Promise<void> {
  const { flink, store, log, clock, logger } = context;
  const { saving } = run;
  if (!saving) return;
  const triggerId = savepointTriggerOf(run.id, saving.number);
  const folder = savepointFolder(log.state.jobId, saving.number);
  const progress = await flink.savepointProgress(run.id, triggerId).catch(() => 'pending' as const);
  if (progress === 'pending') return;

  // Storage decides: Flink may have forgotten a savepoint, or have failed after completing it.
  const savepoint = await retry(context, () => findSavepoint(store, folder, clock.now()));
  if (savepoint && saving.ends) return endRun(context, run, {});
  if (savepoint) {
    await log.append({ type: 'flink-saved', savepoint });
  } else if (progress === 'unknown' && isRunning) {
    const stop = saving.ends && { drain: saving.drain };
    await flink
      .triggerSavepoint(run.id, { triggerId, folder: store.pathOf(folder), stop })
      .catch((error: unknown) =>
        logger.warn({ err: error }, 'Triggering the savepoint in Flink failed, and will be retried'),
      );
  } else if (progress === 'unknown' && saving.ends) {
    await endRun(context, run, { outcome: saving.ends });
  } else {
    const failure =
      progress === 'completed'
        ? MISSING_FROM_STORAGE
        : progress === 'unknown'
          ? NOT_RUNNING
          : progress.failure;
    await log.append({ type: 'flink-saved', failure });
  }
}
