import { LIVE_QUERY_LIMITS, type KeyResponse, type KeyEntry } from '../../rest/live-queries.js';
import { compareStoredKeys, type StoredKey } from '../../graph/keys.js';
import { invariant } from '../../support/errors.js';
import type { ThreadClock } from '../../support/thread-clock.js';
import type { RunningStep } from '../operators/chain.js';
import { readersOf } from './state-readers.js';

const TURN_MS = 5;
/** More entries are read than are shown, since some may have expired. */
const ENTRIES_READ_MAX = 10 * LIVE_QUERY_LIMITS.entriesPerState;

/** Reads a key's state straight from the backend, without the task's mailbox and unnoticed by the step. */
export async function readKey(
  running: RunningStep,
  key: StoredKey,
  signal: AbortSignal,
  clock: ThreadClock,
): Promise<Pick<KeyResponse, 'entries' | 'truncated'>> {
  const { backend } = running;
  invariant(backend, 'a live query reads a key of a step without keyed state');
  const deadline = clock.steadyNow() + LIVE_QUERY_LIMITS.waitMs;
  let turnEndsAt = clock.steadyNow() + TURN_MS;
  const entries: KeyEntry[] = [];
  let truncated = false;

  for (const reader of readersOf(running, clock.now())) {
    const shown: { place: StoredKey; entry: KeyEntry }[] = [];
    let seen = 0;
    for (const found of backend.peek(reader.stored, key, ENTRIES_READ_MAX)) {
      if (found) {
        const entry = reader.read(found);
        if (entry) shown.push({ place: found.namespace ?? 0, entry });
        seen++;
      } else if (clock.steadyNow() > turnEndsAt) {
        await clock.letOthersRun();
        // A task that has ended has closed its backend.
        signal.throwIfAborted();
        turnEndsAt = clock.steadyNow() + TURN_MS;
      }
      const isOverLimit = shown.length > LIVE_QUERY_LIMITS.entriesPerState || seen === ENTRIES_READ_MAX;
      if (!isOverLimit && (found || turnEndsAt < deadline)) continue;
      truncated = true;
      break;
    }
    shown.sort((a, b) => compareStoredKeys(a.place, b.place));
    entries.push(...shown.slice(0, LIVE_QUERY_LIMITS.entriesPerState).map(({ entry }) => entry));
  }
  return { entries, truncated };
}
