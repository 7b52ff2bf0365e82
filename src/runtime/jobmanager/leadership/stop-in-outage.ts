// A stop needs a savepoint and its commit, and an outage can delay either for any length of time. After a
// short wait the job is halted instead, so the stop uses the newest checkpoint.
import { isSettled } from '../../../storage/log/queries.js';
import type { RunContext } from '../context.js';

const WAIT_MS_MAX = 10_000;
const LOOK_MS = 1_000;

/** Halts the job if an outage blocks a stop. Returns a function that ends the watch. */
export function watchStops(term: RunContext): () => void {
  const { requests, clock } = term;
  let cancelLook: (() => void) | undefined;
  const look = (): void => {
    cancelLook = undefined;
    if (pendingStopOf(term) && !haltIfHeldUp(term)) cancelLook = clock.after(LOOK_MS, look);
  };
  const begin = (): void => {
    if (pendingStopOf(term)) cancelLook ??= clock.after(WAIT_MS_MAX, look);
  };
  const stopListening = [requests.listen(begin), term.log.listen(begin)];
  begin();
  return () => {
    for (const stop of stopListening) stop();
    cancelLook?.();
  };
}

/** A drain is left to its timeout, since no checkpoint can replace it. */
function pendingStopOf({ requests, log: { state } }: RunContext): { readonly cancel?: boolean } | undefined {
  if (requests.all.some(({ stop }) => stop === 'halt')) return undefined;
  if (state.stopping) return { cancel: state.stopping === 'canceled' };
  return requests.all.find(({ stop }) => stop === 'savepoint');
}

function haltIfHeldUp(term: RunContext): boolean {
  const { requests, progress, log, clock, logger, randomId } = term;
  const obstacle = progress.obstacle ?? progress.outages.obstacle(clock.now());
  if (!obstacle) return false;
  const owed = isSettled(log.state) ? '' : ' Its output is committed when the job runs again.';
  logger.warn(`The job is held up, so it stops at its newest checkpoint.${owed} ${obstacle.message}`);
  const { cancel } = pendingStopOf(term) ?? {};
  requests.add({ triggerId: `halt-${randomId()}`, stop: 'halt', cancel, askedAt: clock.now() });
  return true;
}
