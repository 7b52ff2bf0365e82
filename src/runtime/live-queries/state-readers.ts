// State readers turn the stored entries of each kind of step into text for a person. Internal indexes are
// left out.
import type { KeyEntry } from '../../rest/live-queries.js';
import { toUserKey, type StoredKey } from '../../graph/keys.js';
import { keepsRecords, type WindowOperation } from '../../api/windows/operations.js';
import type { RunningStep } from '../operators/chain.js';
import { NEXT_INDEX } from '../operators/process/state/list.js';
import type { TimedCell } from '../operators/process/state/keyed-state.js';
import type { StateSpec } from '../operators/process/state/options.js';
import { EVENT_TIMERS, PROCESSING_TIMERS } from '../operators/process/step-timers.js';
import { sliceAt } from '../operators/windows/grid.js';
import type { Pane } from '../operators/windows/panes.js';
import { lengthOf, tailOf, type RecordList } from '../operators/windows/record-lists.js';
import type { SliceAccumulator } from '../operators/windows/slices.js';
import { alignedWindowsOf, STATE } from '../operators/windows/states.js';
import type { StoredWindow } from '../operators/windows/window-function.js';
import type { Peeked } from '../state/peek.js';
import { timeText, valueText } from './text.js';

export interface StateReader {
  readonly stored: string;
  /** Returns undefined for an entry that the step's own code would not see either. */
  read(found: Peeked): KeyEntry | undefined;
}

type ShownContents = (contents: unknown) => unknown;

/** Timers come last, since the search for them may use up the time. */
export function readersOf({ step: { operation }, operator }: RunningStep, now: number): StateReader[] {
  if (operation.kind === 'window') return windowReaders(operation);
  if (operation.kind === 'intervalJoin') return Object.values(STATE.joined).map(joinReader);
  const declared = (operator.keyedSpecs ?? []).map((spec) => declaredReader(spec, now));
  return [...declared, ...timerReaders(EVENT_TIMERS, PROCESSING_TIMERS)];
}

function declaredReader({ name, kind, expiry }: StateSpec, now: number): StateReader {
  const read = ({ namespace, value: cell }: Peeked): KeyEntry | undefined => {
    if (kind === 'list' && namespace === NEXT_INDEX) return undefined;
    const [refreshedAt, value] = expiry ? (cell as TimedCell) : [now, cell];
    const expiresAt = refreshedAt + (expiry?.durationMs ?? Infinity);
    if (expiresAt <= now && !expiry?.returnsExpired) return undefined;

    const notes = [
      ...(kind === 'map' ? [`entry ${valueText(toUserKey(namespace as StoredKey))}`] : []),
      ...(kind === 'list' ? [`element ${String(namespace)}`] : []),
      ...(expiry ? [`${expiresAt <= now ? 'expired' : 'expires'} ${timeText(expiresAt)}`] : []),
    ];
    return { state: name, ...(notes.length > 0 && { scope: notes.join(', ') }), value: valueText(value) };
  };
  return { stored: name, read };
}

function timerReaders(event: string, processing: string): StateReader[] {
  const reader = (stored: string, state: string): StateReader => ({
    stored,
    read: ({ namespace }) => ({ state, value: timeText(namespace as number) }),
  });
  return [reader(event, 'event-time timer'), reader(processing, 'processing-time timer')];
}

function windowReaders(operation: WindowOperation): StateReader[] {
  const windows = alignedWindowsOf(operation);
  const shown = keepsRecords(operation) ? shownList : (contents: unknown): unknown => contents;
  if (!windows) {
    const panes = [STATE.earlier, STATE.windows].map((stored) => ({
      stored,
      read: (found: Peeked) => paneEntry(found, shown),
    }));
    return [...panes, ...timerReaders(STATE.timers.event, STATE.timers.processing)];
  }
  const windowAt = ({ namespace }: Peeked): string =>
    spanText(namespace as number, (namespace as number) + windows.sizeMs);
  const sliceEntry = ({ namespace, value }: Peeked): KeyEntry => {
    const { start, end } = sliceAt(windows, namespace as number);
    return {
      state: 'slice',
      scope: spanText(start, end),
      value: valueText((value as SliceAccumulator).contents),
    };
  };
  return [
    {
      stored: STATE.ended,
      read: (found) => ({
        state: 'ended window',
        scope: windowAt(found),
        value: heldText(found.value as StoredWindow, shown),
      }),
    },
    {
      stored: STATE.windows,
      read: (found) => ({ state: 'window', scope: windowAt(found), value: valueText(shown(found.value)) }),
    },
    { stored: STATE.slices, read: sliceEntry },
  ];
}

function paneEntry({ value }: Peeked, shown: ShownContents): KeyEntry {
  const pane = value as Pane;
  return {
    state: pane.hasEnded ? 'ended window' : 'window',
    ...(Number.isFinite(pane.end) && { scope: spanText(pane.start, pane.end) }),
    value: heldText(pane, shown),
  };
}

/** Shows the contents alone, unless the window's function or trigger keeps state too. */
function heldText(held: StoredWindow & Partial<Pane>, shown: ShownContents): string {
  const { state, triggerState } = held;
  const contents = shown(held.contents);
  const besides = Object.entries({ state, triggerState }).filter(([, kept]) => kept !== undefined);
  return valueText(besides.length === 0 ? contents : { contents, ...Object.fromEntries(besides) });
}

/** A long list is shown by its length and its newest records, since the others lie in chunks of their own. */
function shownList(contents: unknown): unknown {
  if (contents === undefined || Array.isArray(contents)) return contents;
  const list = contents as RecordList;
  return { records: lengthOf(list), newest: tailOf(list) };
}

function joinReader(stored: string): StateReader {
  return {
    stored,
    read: ({ namespace, value }) => ({
      state: stored,
      scope: timeText(namespace as number),
      value: valueText(shownList((value as { records: unknown }).records)),
    }),
  };
}

function spanText(start: number, end: number): string {
  return `${timeText(start)} to ${timeText(end)}`;
}
