// Finds the snapshot that a revision starts from, and checks that the job is compatible with it. This code
// only reads, so a standby's check and the restore itself share it.
import { metadataKey } from '../../../storage/layout.js';
import { checkEngine, isOutputCommitted, restorePointOf } from '../../../storage/log/queries.js';
import { readLog } from '../../../storage/log/read.js';
import type { LogState, StartRequest } from '../../../storage/log/record.js';
import { replacesRestorePoint, unappliedRequest } from '../../../storage/log/start-request.js';
import { isDead } from '../../../storage/retention/policy.js';
import { readSnapshot } from '../../../storage/snapshot/files.js';
import { locatorAt, snapshotFolderIn, storagePathOf } from '../../../storage/snapshot/locate.js';
import { withoutCommittedOutput } from '../../../storage/snapshot/metadata.js';
import type { ObjectStore } from '../../../storage/stores/object-store.js';
import { messageOf, StateError } from '../../../support/errors.js';
import type { JobStorage } from '../../leader/leader.js';
import { nextNonce, rejectUsedNonce } from '../../leader/start-request.js';
import type { OpenedSnapshot } from '../decide/assignment.js';
import type { LoadedJob } from '../decide/job.js';
import { dueCommits } from '../decide/snapshot-content.js';
import { statesHeldIn, outputIncompatibilities, stateIncompatibilities } from '../decide/state-check.js';

const INCOMPATIBILITIES_SHOWN_MAX = 5;
const OLDER_SHOWN_MAX = 3;

export interface RestoreSource {
  readonly dropState: boolean;
  readonly resetWatermarks: boolean;
  /** The snapshot that the tasks start from. It is undefined if they start empty. */
  readonly snapshot?: OpenedSnapshot;
  /**
   * Whether `snapshot` is the one that `restore.from` names. Its pending output is then still to be
   * committed.
   */
  readonly requested?: boolean;
  /** The restore point, if its output is still to be committed and it can be read. */
  readonly unsettled?: OpenedSnapshot;
}

/** Returns the folder that `path` names under this job's storage path, or undefined if it lies elsewhere. */
export async function ownFolderOf(
  storage: JobStorage,
  path: string | undefined,
): Promise<string | undefined> {
  if (path === undefined) return undefined;
  // A path that cannot be opened is reported by the restore that needs it.
  const opened = await storage.openStore(snapshotFolderIn(path)).catch(() => undefined);
  const folder = opened?.pathOf('').split(/[/\\]/).slice(-2).join('/');
  return folder !== undefined && storage.store.pathOf(folder) === opened?.pathOf('') ? folder : undefined;
}

/**
 * Throws a StateError if the job cannot start from the snapshot. A standby passes `inFlight: false`, since
 * the savepoint that it will start from has no records in flight.
 */
export async function findRestoreSource(
  storage: JobStorage,
  job: LoadedJob,
  state: LogState | undefined,
  startRequest: StartRequest,
  { inFlight = true } = {},
): Promise<RestoreSource> {
  checkEngine(state, 'node', storage.store.pathOf(''));
  rejectUsedNonce(state, startRequest);
  const request = unappliedRequest(state, startRequest);
  const { from, dropState = false, resetWatermarks = false } = request?.restore ?? {};
  const leaves = replacesRestorePoint(request);

  const own = state && (await openRestorePoint(storage.store, state, leaves));
  const unsettled = state && !isOutputCommitted(state) ? own : undefined;
  const requested = from === undefined ? undefined : await openRequested(storage, state, from);
  const snapshot = leaves ? requested : own;

  if (snapshot)
    throwIfIncompatible(
      `in ${snapshot.path}`,
      stateIncompatibilities(job, statesHeldIn(snapshot.metadata, { inFlight }), dropState),
      state,
      startRequest,
    );
  for (const pending of dropState ? [] : [unsettled, requested]) {
    if (pending)
      throwIfIncompatible(
        `in ${pending.path}`,
        outputIncompatibilities(job, pending.metadata, 0),
        state,
        startRequest,
      );
  }
  return { dropState, resetWatermarks, snapshot, requested: requested !== undefined, unsettled };
}

/**
 * Checks the job against every state that the running revision declares, since that revision may fill any of
 * them before it stops.
 */
export function checkAgainstRunning(job: LoadedJob, state: LogState, startRequest: StartRequest): void {
  const request = unappliedRequest(state, startRequest);
  if (state.attempt === undefined || !state.declared || replacesRestorePoint(request)) return;
  const incompatibilities = stateIncompatibilities(job, state.declared, request?.restore?.dropState);
  throwIfIncompatible(`of the running revision ${state.revision}`, incompatibilities, state, startRequest);
}

/**
 * Lists older snapshots, as advice when the restore point is damaged. Falling back automatically would repeat
 * committed output.
 */
export function describeOlder(store: ObjectStore, state: LogState): string {
  const older = [...state.checkpoints, ...state.savepoints.filter(({ copied }) => copied)]
    .filter((snapshot) => snapshot !== restorePointOf(state))
    .sort((a, b) => b.id - a.id)
    .slice(0, OLDER_SHOWN_MAX)
    .map(({ folder }) => store.pathOf(folder));
  return older.length === 0
    ? 'No older snapshot is kept.'
    : `The job goes back to another snapshot only if restore.from names it. Kept are: ${older.join(', ')}.`;
}

async function openRestorePoint(
  store: ObjectStore,
  state: LogState,
  leaves: boolean,
): Promise<OpenedSnapshot | undefined> {
  const restorePoint = restorePointOf(state);
  if (!restorePoint || (leaves && isOutputCommitted(state))) return undefined;
  try {
    const metadata = withoutCommittedOutput(await readSnapshot(store, restorePoint), state.settledThrough);
    return { path: store.pathOf(restorePoint.folder), metadata };
  } catch (error) {
    if (!(error instanceof StateError)) throw error;
    // A damaged restore point is no error if the request is to abandon it.
    if (leaves) return undefined;
    throw new StateError(`${error.message} ${describeOlder(store, state)}`);
  }
}

async function openRequested(
  storage: JobStorage,
  state: LogState | undefined,
  from: string,
): Promise<OpenedSnapshot> {
  const unusable = (reason: string): StateError =>
    new StateError(
      `restore.from names no snapshot that can be used. ${reason} \`streamjob snapshots\` lists those of a storage path.`,
    );
  const store = await storage.openStore(from).catch((error: unknown) => {
    throw unusable(messageOf(error));
  });
  const path = store.pathOf('');
  const folder = await ownFolderOf(storage, from);
  if (state && folder !== undefined && isDead(metadataKey(folder), state))
    throw unusable(`${path} is not kept.`);

  const metadata = await readSnapshot(store, { folder: '' }, locatorAt(path, storage.openStore)).catch(
    (error: unknown) => {
      throw error instanceof StateError ? unusable(error.message) : error;
    },
  );
  // This job's own output is either committed, or pending in the restore point.
  if (metadata.jobId === state?.jobId) return { path, metadata: withoutCommittedOutput(metadata, Infinity) };
  if (dueCommits(metadata, 0).length === 0) return { path, metadata };
  return { path, metadata: withoutCommittedOutput(metadata, await settledBy(storage, path, metadata.jobId)) };
}

/** Returns the last checkpoint that another job has settled, or 0 if its log is not beside the snapshot. */
async function settledBy({ openStore }: JobStorage, path: string, jobId: string): Promise<number> {
  const root = storagePathOf(path);
  if (root === undefined) return 0;
  const record = await readLog(await openStore(root)).catch((error: unknown) => {
    if (error instanceof StateError) return undefined;
    throw error;
  });
  return record?.state.jobId === jobId ? record.state.settledThrough : 0;
}

function throwIfIncompatible(
  what: string,
  incompatibilities: readonly string[],
  state: LogState | undefined,
  startRequest: StartRequest,
): void {
  if (incompatibilities.length === 0) return;
  const unshown = incompatibilities.length - INCOMPATIBILITIES_SHOWN_MAX;
  const request = unappliedRequest(state, startRequest)?.restore;
  const hasSpentFrom = !request && startRequest.restore?.from !== undefined;
  const advice =
    `Undo the change. Or, to drop state that has no place, ${hasSpentFrom ? 'remove restore.from, and ' : ''}` +
    `set restore.dropState to true${request ? '' : ` and restore.nonce to ${nextNonce(state, startRequest.restore?.nonce)}`}.`;
  const sentences = [
    `The job does not fit the state ${what}.`,
    ...incompatibilities.slice(0, INCOMPATIBILITIES_SHOWN_MAX),
    ...(unshown > 0 ? [`And ${unshown} more.`] : []),
    ...(request?.dropState ? [] : [advice]),
  ];
  throw new StateError(sentences.join(' '));
}
