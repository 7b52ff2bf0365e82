// Serves or rejects savepoint and stop requests, and prepares them for the log.
import type { SnapshotRequest } from '../../../storage/log/events.js';
import { replacesRestorePoint } from '../../../storage/log/start-request.js';
import type { FencedContext } from '../context.js';
import { orderOf, stopsWithoutTasks, triggerIdsOf, type Request } from '../decide/requests.js';
import { ownFolderOf } from './restore-source.js';

/**
 * Maintenance pauses this long, so that the next revision can take the fence and the pending work with it.
 */
const HANDOVER_MS = 750;

/** Returns the requests in the form that the log stores, and postpones maintenance if one is a handover. */
export async function prepareOrder(
  context: FencedContext,
  requests: readonly Request[],
): Promise<SnapshotRequest> {
  context.maintenance.postpone(requests.some(({ handsOver }) => handsOver) ? HANDOVER_MS : 0);
  return orderOf(requests, await ownFolderOf(context, requests.find(({ keep }) => keep)?.keep));
}

/** Serves a request from the restore point. No task may be running. */
export async function serveWithoutTasks(
  context: FencedContext,
  request: Request,
  abandonedThrough = 0,
): Promise<void> {
  const { log, requests } = context;
  const obstacle = obstacleTo(request, context);
  if (obstacle !== undefined) return rejectRequests(context, [request], obstacle);

  requests.move([request], 'decided');
  await log.append({ type: 'served', order: await prepareOrder(context, [request]), abandonedThrough });
  requests.remove([request]);
  context.maintenance.wake();
}

export async function rejectRequests(
  { log, requests, logger }: Pick<FencedContext, 'log' | 'requests' | 'logger'>,
  rejected: readonly Request[],
  reason: string,
): Promise<void> {
  const triggerIds = triggerIdsOf(rejected);
  const message = `The savepoint failed. ${reason}`;
  requests.move(rejected, 'decided');
  if (triggerIds.length > 0) {
    logger.warn({ triggerIds }, message);
    await log.append({ type: 'refused', triggerIds, failure: { kind: 'runtime', message } });
  }
  requests.remove(rejected);
}

function obstacleTo(request: Request, { log: { state } }: FencedContext): string | undefined {
  if (stopsWithoutTasks(request)) return undefined;
  if (request.triggerId === undefined) return 'The job has ended.';
  if (request.stop === 'drain' && state.outcome !== 'finished') return 'No task runs that could be drained.';
  const hasState = state.restorePoint !== undefined && !replacesRestorePoint(state.request);
  return hasState ? undefined : 'No task runs, and the job has no checkpoint to copy.';
}
