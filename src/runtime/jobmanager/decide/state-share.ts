// Selects one subtask's share of a snapshot: its operator state, its keyed state and its records in flight.
import { inputNamed } from '../../../graph/input-names.js';
import { keyGroupRange, type KeyGroupRange } from '../../../graph/key-groups.js';
import type { Chain, Plan, PlannedStep } from '../../../graph/plan.js';
import {
  isKeyedPart,
  partsOfType,
  type SavedStep,
  type SnapshotMetadata,
} from '../../../storage/snapshot/metadata.js';
import type { KeyedPart, StateDescriptor } from '../../../storage/snapshot/model.js';
import { itemAt } from '../../../support/lists.js';
import type { InFlightRestore, KeyedRestore, StepRestore } from '../../control/restores.js';
import { fromEncodedValue, toEncodedValue } from '../../values/codec.js';
import { partsToSample, progressShare, type SplitShare } from './progress-share.js';

export function operatorShare(
  plan: Plan,
  chain: Chain,
  subtask: number,
  { path, metadata }: { readonly path: string; readonly metadata: SnapshotMetadata },
  splits: SplitShare,
): StepRestore[] {
  return chain.steps.flatMap((id): StepRestore[] => {
    const step = itemAt(plan.steps, id);
    const saved = metadata.steps.find(({ uid }) => uid === step.uid);
    if (!saved) return [];
    const lists = saved.states.flatMap((state) => {
      const items = itemsFor(saved, state, subtask, chain.parallelism);
      return items.length === 0 ? [] : [{ state: state.name, items: toEncodedValue(items) }];
    });
    const progress = progressShare(step, saved, subtask, splits);
    const parts = partsToSample(saved);
    const keySample = parts.length > 0 ? { folder: path, parts } : undefined;
    return [{ uid: saved.uid, states: saved.states, lists, progress, keySample }];
  });
}

function itemsFor(saved: SavedStep, state: StateDescriptor, subtask: number, parallelism: number): unknown[] {
  const itemsOf = (index: number): unknown[] =>
    partsOfType(saved.subtasks[index] ?? [], 'operator-list')
      .filter((part) => part.state === state.name)
      .flatMap(({ items }) => fromEncodedValue(items) as unknown[]);
  const all = (): unknown[] => saved.subtasks.flatMap((_, index) => itemsOf(index));

  switch (state.kind) {
    case 'operator-list':
      return parallelism === saved.parallelism ? itemsOf(subtask) : sliceOf(all(), subtask, parallelism);
    case 'union':
      return all();
    case 'broadcast':
      return itemsOf(subtask % saved.parallelism);
    default:
      return [];
  }
}

/**
 * Divides the items into consecutive slices, and returns the subtask's. The first slices take one extra item
 * if need be.
 */
function sliceOf(items: readonly unknown[], subtask: number, parallelism: number): unknown[] {
  const length = Math.floor(items.length / parallelism);
  const startOf = (index: number): number => index * length + Math.min(index, items.length % parallelism);
  return items.slice(startOf(subtask), startOf(subtask + 1));
}

export function keyedShare(
  plan: Plan,
  chain: Chain,
  subtask: number,
  snapshot: { readonly path: string; readonly metadata: SnapshotMetadata },
): KeyedRestore[] {
  const { first, last } = keyGroupRange(plan.maxParallelism, chain.parallelism, subtask);
  const overlaps = (part: KeyedPart): boolean => {
    const held = keyGroupsIn(part);
    return held.first <= last && held.last >= first;
  };
  const uids = chain.steps.map((id) => plan.steps[id]?.uid);
  return snapshot.metadata.steps
    .filter(({ uid }) => uids.includes(uid))
    .map(({ uid, subtasks }) => {
      const parts = subtasks.flat().filter(isKeyedPart).filter(overlaps);
      return { uid, folder: snapshot.path, jobId: snapshot.metadata.jobId, parts };
    })
    .filter(({ parts }) => parts.length > 0);
}

function keyGroupsIn(part: KeyedPart): KeyGroupRange {
  if (part.type === 'keyed-rocksdb') return part.keyGroups;
  return { first: part.firstKeyGroup, last: part.firstKeyGroup + part.offsets.length - 2 };
}

export function inFlightShare(
  plan: Plan,
  chain: Chain,
  subtask: number,
  snapshot: { readonly path: string; readonly metadata: SnapshotMetadata },
): InFlightRestore[] {
  const own = keyGroupRange(plan.maxParallelism, chain.parallelism, subtask);

  const shareOf = (step: PlannedStep, saved: SavedStep): InFlightRestore[] =>
    saved.subtasks.flatMap((parts, savedSubtask) => {
      const { first, last } = keyGroupRange(plan.maxParallelism, saved.parallelism, savedSubtask);
      const isOwn = (name: string): boolean =>
        inputNamed(plan, step, name)?.partitioning.kind === 'key'
          ? first <= own.last && last >= own.first
          : savedSubtask % chain.parallelism === subtask;
      return partsOfType(parts, 'in-flight').map(({ files: [file], inputs }) => ({
        uid: step.uid,
        folder: snapshot.path,
        file,
        inputs: inputs.filter(isOwn),
        watermark: saved.progress?.[savedSubtask]?.watermark,
      }));
    });

  return chain.steps
    .map((id) => itemAt(plan.steps, id))
    .flatMap((step) =>
      snapshot.metadata.steps.filter(({ uid }) => uid === step.uid).flatMap((saved) => shareOf(step, saved)),
    )
    .filter(({ inputs }) => inputs.length > 0);
}
