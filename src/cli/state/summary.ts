// The summary that `streamjob state --json` prints. Sizes are in bytes.
import type { SavedFiles } from '../../runtime/state/saved-entries.js';
import { isKeyedPart, partsOfType, type SavedStep } from '../../storage/snapshot/metadata.js';
import type { StateDescriptor, StatePart } from '../../storage/snapshot/model.js';
import { linesOf } from './state-lines.js';

export interface StepSummary extends Pick<SavedStep, 'uid' | 'name' | 'parallelism'> {
  /** `backend` is undefined for a step that has saved no keyed state. */
  readonly backend?: 'hashmap' | 'rocksdb';
  readonly size: number;
  readonly subtaskSizes: readonly number[];
  /** `inFlightSize` and `pendingOutputSize` are part of `size`. */
  readonly inFlightSize: number;
  readonly pendingOutputSize: number;
  readonly states: readonly StateSummary[];
}

export interface StateSummary extends StateDescriptor, Partial<Count> {
  readonly empty: boolean;
}

interface Count {
  readonly entries: number;
  readonly size: number;
}

/** Summarizes a step from the metadata alone. */
export function summarise({ uid, name, parallelism, states, subtasks }: SavedStep): StepSummary {
  const parts = subtasks.flat();
  const keyed = parts.filter(isKeyedPart);
  const filled = new Set([
    ...keyed.flatMap((part) => part.states),
    ...partsOfType(parts, 'operator-list').map((part) => part.state),
  ]);
  return {
    uid,
    name,
    parallelism,
    backend: keyed[0] && (keyed[0].type === 'keyed-rocksdb' ? 'rocksdb' : 'hashmap'),
    size: sizeOf(parts),
    subtaskSizes: subtasks.map(sizeOf),
    inFlightSize: sizeOf(partsOfType(parts, 'in-flight')),
    pendingOutputSize: sizeOf(partsOfType(parts, 'pending-output')),
    states: states.map((state) => ({ ...state, empty: !filled.has(state.name) })),
  };
}

/** Summarizes a step with counts of its entries, for which it reads all of the step's state. */
export async function summariseCounting(step: SavedStep, files: SavedFiles): Promise<StepSummary> {
  const counts = new Map<string, Count>();
  const countOf = (state: string): Count => counts.get(state) ?? { entries: 0, size: 0 };
  for await (const { state, lines, bytes } of linesOf(step, step.states, files)) {
    const { entries, size } = countOf(state);
    counts.set(state, { entries: entries + lines.length, size: size + bytes });
  }
  const summary = summarise(step);
  return { ...summary, states: summary.states.map((state) => ({ ...state, ...countOf(state.name) })) };
}

function sizeOf(parts: readonly StatePart[]): number {
  const sizes = parts.flatMap((part) =>
    'items' in part ? Buffer.byteLength(part.items, 'base64') : part.files.map(({ size }) => size),
  );
  return sizes.reduce((sum, size) => sum + size, 0);
}
