// From the log's restore point to tasks that are ready to be deployed.
import type { Split } from '../../api/source.js';
import { restorePointOf } from '../../storage/log/fold.js';
import type { Snapshot } from '../../storage/log/record.js';
import { retry } from '../../storage/retry.js';
import { readSnapshot } from '../../storage/snapshot/files.js';
import { StateError } from '../../support/errors.js';
import { toFailure, type Failure } from '../../support/failure.js';
import { settle } from './completion.js';
import { listSplits } from './connector-calls.js';
import { assignTasks, type Assignment, type OpenedSnapshot } from './decide/assignment.js';
import { findMisfits } from './decide/state-check.js';
import { JobFailedError, type Term } from './term.js';

const MISFITS_SHOWN_MAX = 5;
const OLDER_SHOWN_MAX = 3;

export interface Restored {
  readonly attempt: number;
  readonly tasks: readonly Assignment[];
}

export async function restore(term: Term): Promise<Restored> {
  const { plan } = term.job;
  const restorePoint = restorePointOf(term.log.state);
  const snapshot = restorePoint && (await openSnapshot(term, restorePoint));
  if (snapshot) {
    checkFit(term, snapshot);
    // Before any sink opens, since it then throws away what earlier attempts left.
    await settle(term, snapshot.metadata);
  }

  const splits = new Map<number, readonly Split<unknown>[]>();
  for (const step of plan.steps) {
    if (step.operation.kind !== 'source') continue;
    const saved = snapshot?.metadata.steps.find(({ uid }) => uid === step.uid);
    splits.set(step.id, await listSplits(term, step, step.operation.source, saved));
  }

  const attempt = await term.log.append({ type: 'restore' });
  if (snapshot) term.logger.info(`Going on from ${snapshot.path}`);
  return { attempt, tasks: assignTasks(plan, splits, snapshot) };
}

/** For damage in the restore point. To fall back unasked would repeat output that is committed. */
export function withOlderSnapshots({ log, store }: Term, failure: Failure): Failure {
  const older = log.state.snapshots
    .filter(({ id }) => id !== log.state.restorePoint)
    .slice(-OLDER_SHOWN_MAX)
    .map(({ folder }) => store.pathOf(folder))
    .reverse();
  const choice =
    older.length === 0
      ? 'No older snapshot is kept.'
      : `The job does not go back to an older snapshot by itself. Kept are: ${older.join(', ')}.`;
  return { ...failure, message: `${failure.message} ${choice}` };
}

async function openSnapshot(term: Term, snapshot: Snapshot): Promise<OpenedSnapshot> {
  try {
    const metadata = await retry(term, () => readSnapshot(term.store, snapshot));
    return { path: term.store.pathOf(snapshot.folder), metadata };
  } catch (error) {
    if (!(error instanceof StateError)) throw error;
    // A successor may have dropped this snapshot. Then the failure cannot be appended, and is void.
    throw new JobFailedError(withOlderSnapshots(term, toFailure(error)));
  }
}

function checkFit({ job, log }: Term, { path, metadata }: OpenedSnapshot): void {
  const misfits = findMisfits(job, metadata, log.state.settledThrough);
  if (misfits.length === 0) return;
  const unshown = misfits.length - MISFITS_SHOWN_MAX;
  const message = [
    `The job does not fit its snapshot ${path}.`,
    ...misfits.slice(0, MISFITS_SHOWN_MAX),
    ...(unshown > 0 ? [`And ${unshown} more.`] : []),
    'Undo the change, or choose another storage path to start empty.',
  ].join(' ');
  throw new JobFailedError({ kind: 'state', message });
}
