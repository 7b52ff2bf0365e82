// Polls the current run once. Its new checkpoints and failures go into the log, and a run that is over is
// ended.
import type { FlinkRun } from '../../storage/log/record.js';
import { retry } from '../../storage/retry.js';
import type { Failure } from '../../support/failure.js';
import type { AgentContext } from './context.js';
import { endRun, type EndCause } from './end-run.js';
import { failureOf } from './java-errors.js';
import type { FlinkJob } from './rest-client.js';
import { checkpointFolderOf, readResult } from './stored.js';

/** If a JobManager exits this often before its job has run, the job fails. */
const FAILED_STARTS_MAX = 3;

export interface RunObservation {
  /** The state is `unseen` if Flink does not respond, or has no job yet. */
  readonly state: FlinkJob['state'] | 'unseen';
  /** The error with which Flink's JobManager last exited. It is set until the JobManager is back. */
  readonly exit?: Failure;
}

export async function pollRun(
  context: AgentContext,
  run: FlinkRun,
  hasRun: boolean,
): Promise<RunObservation> {
  const { flink, store, process, logger } = context;
  const state = (await flink.job(run.id).catch(() => undefined))?.state ?? 'unseen';
  const end = async (cause: EndCause): Promise<RunObservation> => {
    await endRun(context, run, cause);
    return { state: 'unseen' };
  };

  if (state === 'finished' || state === 'canceled') return end({ outcome: state });
  if (state === 'failed') return end({ outcome: state, failure: await lastFailure(context, run) });
  if (await hasLostHaData(context, run)) {
    logger.warn("Flink's list of checkpoints is gone, so this run ends, and storage tells what is newest");
    return end({ failure: await lastFailure(context, run) });
  }
  if (state !== 'unseen') {
    await recordProgress(context, run);
    return { state };
  }

  if (await retry(context, () => readResult(store, run.id))) return end({});
  const { count, lastOutput } = await process.exits();
  if (count === 0) return { state };
  const cause = failureOf(lastOutput);
  const exit = { ...cause, message: `Flink's JobManager has exited: ${cause.message}` };
  const cannotStart = count >= FAILED_STARTS_MAX && !hasRun && run.checkpointId === undefined;
  return cannotStart ? end({ outcome: 'failed', failure: exit }) : { state, exit };
}

/**
 * Returns whether Flink's list of checkpoints is gone, in which case its next leader would start again from
 * where the run began. An error from the API server proves nothing, and returns false.
 */
export async function hasLostHaData(
  { haData }: Pick<AgentContext, 'haData'>,
  run: FlinkRun,
): Promise<boolean> {
  if (run.checkpointId === undefined) return false;
  return haData.newestCheckpoint(run.id).then(
    (id) => id === undefined,
    () => false,
  );
}

async function recordProgress({ flink, log }: AgentContext, run: FlinkRun): Promise<void> {
  const [last, failures] = await Promise.all([
    flink.lastCheckpoint(run.id).catch(() => undefined),
    flink.failures(run.id).catch(() => []),
  ]);
  if (last && last.id > (run.checkpointId ?? 0)) {
    await log.append({
      type: 'flink-checkpoint',
      checkpoint: { ...last, folder: checkpointFolderOf(run.id, last.id) },
    });
  }
  for (const failure of failures.filter(({ at }) => at > (run.failedAt ?? 0))) {
    await log.append({ type: 'flink-restart', ...failure });
  }
}

async function lastFailure({ flink }: AgentContext, run: FlinkRun): Promise<Failure | undefined> {
  return (await flink.failures(run.id).catch(() => [])).at(-1)?.failure;
}
