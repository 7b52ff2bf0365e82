// Finds the snapshot that a Flink run starts from. It is never older than the newest state, unless the spec
// requests that.
import type { SnapshotRef } from '../../rest/job-status.js';
import { checkEngine, restorePointOf } from '../../storage/log/queries.js';
import type { LogState, StartRequest } from '../../storage/log/record.js';
import { replacesRestorePoint, unappliedRequest } from '../../storage/log/start-request.js';
import { StateError } from '../../support/errors.js';
import type { JobStorage } from '../leader/leader.js';
import { rejectUsedNonce } from '../leader/start-request.js';
import { snapshotIdIn } from './stored.js';

const RESTORE_ADVICE =
  'Set restore.from to a savepoint, or change the spec with upgrade.mode: stateless to start empty.';

/**
 * Runs the checks that are valid while another run continues. Returns the snapshot that `restore.from` names,
 * if any.
 */
export async function checkRequest(
  { store, openStore }: JobStorage,
  state: LogState | undefined,
  startRequest: StartRequest,
  now: number,
): Promise<SnapshotRef | undefined> {
  checkEngine(state, 'flink', store.pathOf(''));
  rejectUsedNonce(state, startRequest);
  const from = unappliedRequest(state, startRequest)?.restore?.from;
  if (from === undefined) return undefined;

  const folder = await openStore(from);
  const id = await snapshotIdIn(folder, '');
  if (id !== undefined) return { id, path: folder.pathOf(''), time: now };
  throw new StateError(
    `restore.from: ${from} has no _metadata. Name the folder of a savepoint or a checkpoint.`,
  );
}

/** Returns undefined if the run starts empty. Throws a StateError if the newest state is unknown. */
export async function findRestoreSource(
  storage: JobStorage,
  state: LogState,
  startRequest: StartRequest,
  now: number,
): Promise<SnapshotRef | undefined> {
  const requested = await checkRequest(storage, state, startRequest, now);
  if (replacesRestorePoint(state.request)) return requested;
  if (state.flink?.finished) {
    throw new StateError(
      `The job has finished, and Flink keeps no state of a finished job. ${RESTORE_ADVICE}`,
    );
  }
  const newest = restorePointOf(state);
  if (!newest) return undefined;

  const path = storage.store.pathOf(newest.folder);
  if ((await snapshotIdIn(storage.store, newest.folder)) !== undefined)
    return { id: newest.id, path, time: newest.time };
  throw new StateError(
    `The job's newest state is unknown: ${path} is gone, and nothing later is there. ${RESTORE_ADVICE}`,
  );
}
