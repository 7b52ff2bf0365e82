// Every run of a Flink job ends here, whichever agent began it and whatever has become of its processes. The
// run is sealed first, so what storage then shows is final.
import { savepointFolder } from '../../storage/layout.js';
import type { RunEnd } from '../../storage/log/events.js';
import { isCurrentRun } from '../../storage/log/queries.js';
import type { FlinkRun, Outcome, Snapshot } from '../../storage/log/record.js';
import { retry } from '../../storage/retry.js';
import type { Failure } from '../../support/failure.js';
import type { AgentContext } from './context.js';
import { checkpointFolderOf, findSavepoint, newestStoredCheckpoint, readResult } from './stored.js';

const INTERRUPTED: Failure = {
  kind: 'runtime',
  message: 'The Flink cluster ended before the savepoint was complete.',
};
const UNEXPLAINED: Failure = {
  kind: 'runtime',
  message: 'The Flink job failed while no JobManager could say why.',
};

/** Why the agent ends the run. What Flink has stored takes precedence over this. */
export type EndCause = Pick<RunEnd, 'outcome' | 'failure' | 'halt'>;

export async function endRun(context: AgentContext, run: FlinkRun, cause: EndCause): Promise<void> {
  const end = await retry(context, () => describeRunEnd(context, run, cause));
  // The outcome of an earlier leader's run must not become the outcome of this activation.
  const isOwn = isCurrentRun(context.log.state, run);
  await context.log.append(isOwn ? end : { ...end, outcome: undefined, failure: undefined });
}

async function describeRunEnd(context: AgentContext, run: FlinkRun, cause: EndCause): Promise<RunEnd> {
  const { store, haData, clock, log } = context;
  const { saving } = run;
  const listed = await haData.seal(run.id);
  const checkpoint = newerCheckpoint(
    run,
    listed ?? (await newestStoredCheckpoint(store, run.id)),
    clock.now(),
  );
  const result = await readResult(store, run.id);
  const savepoint =
    saving && (await findSavepoint(store, savepointFolder(log.state.jobId, saving.number), clock.now()));
  const common = { type: 'flink-ended', halt: cause.halt } as const;

  // Flink commits only at a savepoint that stops the job, and a later checkpoint shows that it did not stop.
  if (saving?.ends && savepoint && savepoint.id > (checkpoint?.id ?? run.checkpointId ?? 0)) {
    return { ...common, newest: savepoint, saved: { savepoint }, outcome: saving.ends };
  }
  const saved = saving && (savepoint && !saving.ends ? { savepoint } : { failure: INTERRUPTED });
  const outcome: Outcome | undefined = cause.halt ? cause.outcome : (result ?? cause.outcome);
  const failure = outcome === 'failed' ? (cause.failure ?? UNEXPLAINED) : undefined;
  const finished = result === 'finished' || cause.outcome === 'finished' || undefined;
  return { ...common, newest: checkpoint, saved, finished, outcome, failure };
}

/**
 * Returns the checkpoint only if it is newer than the log's. An older one must not replace it: the job
 * reports that its state is gone instead.
 */
function newerCheckpoint(run: FlinkRun, id: number | undefined, time: number): Snapshot | undefined {
  if (id === undefined || id <= (run.checkpointId ?? run.fromId ?? 0)) return undefined;
  return { id, folder: checkpointFolderOf(run.id, id), time, size: 0 };
}
