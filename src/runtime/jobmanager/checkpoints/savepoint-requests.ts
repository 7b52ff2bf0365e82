// Serves or rejects savepoint and stop requests, and prepares them for the log.
import type { Order } from '../../../storage/log/events.js';
import { leavesRestorePoint } from '../../../storage/log/start-request.js';
import { orderOf, stopsWithoutTasks, triggerIdsOf, type Request } from '../decide/requests.js';
import { ownFolderOf } from './restore-source.js';
import type { FencedContext } from '../context.js';

/**
 * Maintenance pauses this long, so that the next revision can take the fence and the pending work with it.
 */
const HANDOVER_MS = 750;

/** Returns the requests in the form that the log stores, and postpones maintenance if one is a handover. */
export async function prepareOrder(tenure: FencedContext, requests: readonly Request[]): Promise<Order> {
  tenure.housekeeper.holdOff(requests.some(({ handsOver }) => handsOver) ? HANDOVER_MS : 0);
  return orderOf(requests, await ownFolderOf(tenure, requests.find(({ keep }) => keep)?.keep));
}

/** Serves a request from the restore point. No task may be running. */
export async function serveWithoutTasks(
  tenure: FencedContext,
  request: Request,
  abandonedThrough = 0,
): Promise<void> {
  const { log, requests } = tenure;
  const obstacle = obstacleTo(request, tenure);
  if (obstacle !== undefined) return refuse(tenure, [request], obstacle);

  requests.move([request], 'decided');
  await log.append({ type: 'served', order: await prepareOrder(tenure, [request]), abandonedThrough });
  requests.remove([request]);
  tenure.housekeeper.wake();
}

export async function refuse(
  { log, requests, logger }: Pick<FencedContext, 'log' | 'requests' | 'logger'>,
  refused: readonly Request[],
  reason: string,
): Promise<void> {
  const triggerIds = triggerIdsOf(refused);
  const message = `The savepoint failed. ${reason}`;
  requests.move(refused, 'decided');
  if (triggerIds.length > 0) {
    logger.warn({ triggerIds }, message);
    await log.append({ type: 'refused', triggerIds, failure: { kind: 'runtime', message } });
  }
  requests.remove(refused);
}

function obstacleTo(request: Request, { log: { state } }: FencedContext): string | undefined {
  if (stopsWithoutTasks(request)) return undefined;
  if (request.triggerId === undefined) return 'The job has ended.';
  if (request.stop === 'drain' && state.outcome !== 'finished') return 'No task runs that could be drained.';
  const hasState = state.restorePoint !== undefined && !leavesRestorePoint(state.request);
  return hasState ? undefined : 'No task runs, and the job has no checkpoint to copy.';
}
