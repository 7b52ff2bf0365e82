// A stop needs a savepoint and its commit, and an outage can delay either for any length of time. After a
// short wait the job is halted instead, so the stop uses the newest checkpoint.
import { isOutputCommitted } from '../../../storage/log/queries.js';
import type { RunContext } from '../context.js';

const WAIT_MS_MAX = 10_000;
const POLL_MS = 1_000;

/** Halts the job if an outage blocks a stop. Returns a function that ends the watch. */
export function watchStops(context: RunContext): () => void {
  const { requests, clock } = context;
  let cancelPoll: (() => void) | undefined;
  const poll = (): void => {
    cancelPoll = undefined;
    if (pendingStopOf(context) && !haltIfBlocked(context)) cancelPoll = clock.after(POLL_MS, poll);
  };
  const begin = (): void => {
    if (pendingStopOf(context)) cancelPoll ??= clock.after(WAIT_MS_MAX, poll);
  };
  const stopListening = [requests.listen(begin), context.log.listen(begin)];
  begin();
  return () => {
    for (const stop of stopListening) stop();
    cancelPoll?.();
  };
}

/** A drain is left to its timeout, since no checkpoint can replace it. */
function pendingStopOf({ requests, log: { state } }: RunContext): { readonly cancel?: boolean } | undefined {
  if (requests.all.some(({ stop }) => stop === 'halt')) return undefined;
  if (state.stopping) return { cancel: state.stopping === 'canceled' };
  return requests.all.find(({ stop }) => stop === 'savepoint');
}

function haltIfBlocked(context: RunContext): boolean {
  const { requests, progress, log, clock, logger, randomId } = context;
  const obstacle = progress.obstacle ?? progress.outages.obstacle(clock.now());
  if (!obstacle) return false;
  const pendingOutput = isOutputCommitted(log.state)
    ? ''
    : ' Its output is committed when the job runs again.';
  logger.warn(
    `The job is held up, so it stops at its newest checkpoint.${pendingOutput} ${obstacle.message}`,
  );
  const { cancel } = pendingStopOf(context) ?? {};
  requests.add({ triggerId: `halt-${randomId()}`, stop: 'halt', cancel, requestedAt: clock.now() });
  return true;
}
