import type { Settings } from '../../../config/settings.js';
import type { RevisionHistory } from '../../../storage/log/record.js';
import type { Failure } from '../../../support/failure.js';

export type Verdict = { readonly restart: true; readonly delayMs: number } | { readonly restart: false };

/** `history` comes from the log, so a new JobManager goes on counting where the last one stopped. */
export function judgeFailure(
  settings: Settings['restart'],
  history: RevisionHistory,
  failure: Failure,
): Verdict {
  // Bad input and unfit state would only be met again.
  if (failure.kind !== 'runtime') return { restart: false };
  switch (settings.strategy) {
    case 'fixed-delay':
      return history.restarts < settings.attempts
        ? { restart: true, delayMs: settings.delay }
        : { restart: false };
  }
}
