// The stored form of a state is `status.rollout` with `status.outcome`. It has no field for the kind of state,
// which follows from the fields that are present. Every released operator's form must stay readable.
import type { Rollout } from '../../config/resource/rollout.js';
import type { StreamJobStatus } from '../../config/resource/status.js';
import { isParked, type Outcome, type Shared, type State } from './states.js';

const EMPTY_ROLLOUT: Rollout = { revisions: 0, tickets: 0, stops: 0 };

export function readState(status: StreamJobStatus | undefined): State {
  const rollout = { ...EMPTY_ROLLOUT, ...status?.rollout };
  const { current, next, activation, stop, parked, endedUnder, tidy, ...rest } = rollout;
  const shared: Shared = { ...rest, cleanup: tidy && { retention: tidy.retention, dueAt: tidy.dueAt } };
  if (!current) return { kind: 'New', shared };

  if (next) {
    const upgrade = { shared, current, next };
    const isCurrentParked = parked === true;
    if (!activation) return { kind: 'HandingOver', ...upgrade, isCurrentParked };
    if (activation.revision === next.name)
      return { kind: 'Verifying', ...upgrade, activation, isCurrentParked };
    if (activation.unlessStable === next.name) return { kind: 'RollingBack', ...upgrade, activation };
    if (stop) return { kind: 'StoppingForUpgrade', ...upgrade, activation, stop };
    return { kind: 'Preparing', ...upgrade, activation };
  }

  const termination = status?.outcome && { outcome: status.outcome, endedUnder };
  if (parked) {
    const parkedJob = { shared, current, termination };
    if (tidy?.since !== undefined) return { kind: 'CleaningUp', ...parkedJob, activation, since: tidy.since };
    if (activation && stop) return { kind: 'Canceling', ...parkedJob, activation, stop };
    return { kind: 'Parked', ...parkedJob };
  }
  if (termination) return { kind: 'Ended', shared, current, termination };
  if (!activation) return { kind: 'Inactive', shared, current };
  if (stop) return { kind: 'Stopping', shared, current, activation, stop };
  return { kind: 'Running', shared, current, activation };
}

/** Returns the fields of the status from which `readState` derives the same state again. */
export function writeState(state: State): { rollout: Rollout; outcome: Outcome | undefined } {
  const { current, next, activation, stop, termination } = state;
  const { cleanup, ...shared } = state.shared;
  const rollout = {
    ...shared,
    current,
    next,
    activation,
    stop,
    parked: isParked(state) || undefined,
    endedUnder: termination?.endedUnder,
    tidy: state.kind === 'CleaningUp' ? { ...cleanup, since: state.since } : cleanup,
  };
  return { rollout, outcome: termination?.outcome };
}
