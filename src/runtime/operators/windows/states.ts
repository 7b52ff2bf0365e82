// This file declares the states of windows and joins. Snapshots store their names and shapes, which are
// compared as text, so the wording must never change. A restore is rejected if a non-empty state differs or
// is no longer declared.
import type { AlignedWindows, WindowAssigner } from '../../../api/windows/assigners.js';
import { formatDuration } from '../../../config/duration.js';
import {
  keepsRecords,
  type WindowingOperation,
  type WindowOperation,
} from '../../../api/windows/operations.js';
import type { PlannedStep } from '../../../graph/plan.js';
import type { StateDescriptor } from '../../../storage/snapshot/model.js';
import { settingsOf } from './settings.js';

export const STATE = {
  windows: 'windows',
  ended: 'ended-windows',
  slices: 'slices',
  dueKeys: 'due-keys',
  chunks: 'record-chunks',
  earlier: 'earlier-windows',
  ends: 'window-ends',
  expiries: 'window-expiries',
  timers: { event: 'event-timers', processing: 'processing-timers' },
  timerOwners: { event: 'event-timer-owners', processing: 'processing-timer-owners' },
  joined: { left: 'left-records', right: 'right-records' },
  joinedTimes: { left: 'left-times', right: 'right-times' },
} as const;

/** Returns the assigner if all keys of each window fire together, and otherwise undefined. */
export function alignedWindowsOf({
  assigner,
  trigger,
  evictor,
}: WindowOperation): AlignedWindows | undefined {
  if (trigger || evictor) return undefined;
  return assigner.kind === 'tumbling' || assigner.kind === 'sliding' ? assigner : undefined;
}

export function isSliced(operation: WindowOperation): boolean {
  const windows = alignedWindowsOf(operation);
  return windows !== undefined && windows.sizeMs > windows.slideMs && operation.fold.isSliceable === true;
}

export function windowingStates(operation: WindowingOperation, step: PlannedStep): StateDescriptor[] {
  const [first, ...others] = statesOf(operation);
  return [{ ...(first as StateDescriptor), settings: settingsOf(operation, step) }, ...others];
}

function statesOf(operation: WindowingOperation): StateDescriptor[] {
  if (operation.kind === 'intervalJoin') {
    const names = [...Object.values(STATE.joined), ...Object.values(STATE.joinedTimes), STATE.chunks];
    return names.map((name) => ({ name, kind: 'interval-join' }));
  }
  // All states of a step have the same shape, so they are kept together or dropped together.
  const shape = windowShape(operation);
  const version = operation.fold.versioning?.version ?? 1;
  const names = [...windowStateNames(operation), ...(keepsRecords(operation) ? [STATE.chunks] : [])];
  return names.map((name) => ({ name, kind: 'window', shape, ...(version > 1 && { version }) }));
}

function windowStateNames(operation: WindowOperation): string[] {
  if (alignedWindowsOf(operation)) {
    const forLateness = operation.latenessMs > 0 ? [STATE.ended] : [];
    return [STATE.windows, ...forLateness, ...(isSliced(operation) ? [STATE.slices, STATE.dueKeys] : [])];
  }
  const forTimers = [...Object.values(STATE.timers), ...Object.values(STATE.timerOwners)];
  return [STATE.windows, STATE.earlier, STATE.ends, STATE.expiries, ...forTimers];
}

function windowShape({ input, assigner, fold, trigger, evictor }: WindowOperation): string {
  const parts = [`${boundsOf(assigner)}${input === 'all' ? ' over all keys' : ''}`, fold.name];
  if (trigger && assigner.kind !== 'count') parts.push(`${trigger.name ?? 'custom'} trigger`);
  if (evictor) parts.push('evictor');
  return parts.join(', ');
}

/**
 * A session's gap and a count window's size are omitted, since the stored state stays valid if they change.
 */
function boundsOf(assigner: WindowAssigner): string {
  if (assigner.kind === 'count' || assigner.kind === 'global') return assigner.kind;
  if (assigner.kind === 'session') return `session in ${assigner.time} time`;
  const { kind, sizeMs, slideMs, offsetMs, time } = assigner;
  const slide = kind === 'sliding' ? ` by ${formatDuration(slideMs)}` : '';
  const offset = offsetMs === 0 ? '' : ` offset by ${formatDuration((offsetMs + slideMs) % slideMs)}`;
  return `${kind} ${formatDuration(sizeMs)}${slide}${offset} in ${time} time`;
}
