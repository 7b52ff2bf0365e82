// The two places where a JobManager runs a connector's code: listing splits and committing output.
import type { ConnectorContext } from '../../api/connector.js';
import type { Source, Split } from '../../api/source.js';
import { connectorAccess } from '../../config/settings.js';
import type { PlannedStep } from '../../graph/plan.js';
import { retry } from '../../storage/retry.js';
import type { SavedStep } from '../../storage/snapshot/metadata.js';
import { InputError, invariant } from '../../support/errors.js';
import { checkPositions, checkSplitIds } from '../control/splits.js';
import { fromEncodedValue } from '../values/codec.js';
import { toJobFailure } from '../loader/job-failure.js';
import { gather, splitsIn } from './decide/assignment.js';
import type { DueCommit } from './decide/snapshot-content.js';
import { JobFailedError, type Term } from './term.js';

const CALL_MINUTES_MAX = 10;

export function listSplits(
  term: Term,
  step: PlannedStep,
  source: Source<unknown>,
  saved: SavedStep | undefined,
): Promise<readonly Split<unknown>[]> {
  return callConnector(term, step, 'splits()', async () => {
    const splits = await source.splits({ ...contextOf(term, step), restored: saved && savedSplits(saved) });
    checkSplitIds(splits, 'splits()');
    checkPositions(splits);
    return splits;
  });
}

/** `jobId` is that of the job which prepared the output. */
export function commitOutput(
  term: Term,
  { step: saved, checkpointId, items }: DueCommit,
  jobId: string,
): Promise<void> {
  const step = term.job.plan.steps.find(({ uid }) => uid === saved.uid);
  invariant(step?.operation.kind === 'sink', `the step ${saved.uid} has pending output but is no sink`);
  const { sink } = step.operation;
  return callConnector(term, step, 'commit()', async () => {
    const pending = items.flatMap((encoded) => fromEncodedValue(encoded) as unknown[]);
    if (pending.length > 0) await sink.commit?.(pending, { ...contextOf(term, step), jobId, checkpointId });
  });
}

function contextOf({ log, launch, logger }: Term, { uid, name, parallelism }: PlannedStep): ConnectorContext {
  const warn = (message: string): void => logger.warn(`Step "${name}": ${message}`);
  return { jobId: log.state.jobId, uid, parallelism, warn, ...connectorAccess(launch.settings.storage) };
}

function savedSplits({ states, subtasks }: SavedStep): Split<unknown>[] | undefined {
  if (!states.some(({ kind }) => kind === 'splits')) return undefined;
  return gather(subtasks.map(splitsIn));
}

/** An InputError, such as a missing bucket, is an obstacle. Any other error fails the job. */
function callConnector<T>(term: Term, step: PlannedStep, name: string, call: () => Promise<T>): Promise<T> {
  const attempt = (): Promise<T> =>
    withDeadline(term, name, call).catch((error: unknown) => {
      term.signal.throwIfAborted();
      const failure = toJobFailure(error, step);
      throw failure.kind === 'input' ? new InputError(failure.message) : new JobFailedError(failure);
    });
  return retry(term, attempt, (error) => error instanceof InputError);
}

function withDeadline<T>({ clock, signal }: Term, name: string, call: () => Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancelTimer = clock.after(CALL_MINUTES_MAX * 60_000, () =>
      reject(new Error(`${name} did not return within ${CALL_MINUTES_MAX} minutes.`)),
    );
    const abandon = (): void => {
      cancelTimer();
      reject(signal.reason);
    };
    signal.addEventListener('abort', abandon);
    void call()
      .then(resolve, reject)
      .finally(() => {
        cancelTimer();
        signal.removeEventListener('abort', abandon);
      });
  });
}
