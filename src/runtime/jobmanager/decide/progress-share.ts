// Selects one subtask's share of what a step's state assumes: its watermark, its splits' times and its key
// types.
import { isDeepStrictEqual } from 'node:util';
import type { Split } from '../../../api/source.js';
import type { PlannedStep } from '../../../graph/plan.js';
import type { FileRef } from '../../../storage/snapshot/file-ref.js';
import { isKeyedPart, type SavedStep, type SnapshotMetadata } from '../../../storage/snapshot/metadata.js';
import type { KeyedPart } from '../../../storage/snapshot/model.js';
import type {
  SavedEntryKeyTypes,
  SavedKeyTypes,
  SubtaskProgress,
} from '../../../storage/snapshot/progress.js';
import { sumOf } from '../../../support/lists.js';

/** Every subtask reads the sample, so it has to be small compared with the restore itself. */
const SAMPLE_BYTES_MAX = 16 * 1024 * 1024;

/** A source's splits as the snapshot has them, and the splits that are assigned to one subtask. */
export interface SplitShare {
  readonly saved: ReadonlyMap<string, Split<unknown>>;
  readonly own: readonly Split<unknown>[];
}

export function progressShare(
  step: PlannedStep,
  saved: SavedStep,
  subtask: number,
  splits: SplitShare,
): SubtaskProgress {
  const all = saved.progress ?? [];
  return {
    watermark: watermarkFor(step, saved, subtask),
    ended: all.some(({ ended }) => ended),
    expiredUpTo: latestExpiryIn(all),
    splitTimes: splitTimesFor(all, splits),
    // Key types matter only if the step has keyed state.
    keyTypes: keyedPartsOf(saved).length > 0 ? stepKeyTypesIn(all) : undefined,
    entryKeyTypes: entryKeyTypesIn(all),
  };
}

/**
 * Returns the watermark at which a subtask resumes. After a rescale, a keyed step takes the highest: each of
 * its subtasks receives from every sender, so it would have reached that before any new record. Any other
 * step takes the lowest, since a subtask may be assigned the splits of the slowest.
 */
function watermarkFor(step: PlannedStep, saved: SavedStep, subtask: number): number | undefined {
  const watermarks = watermarksOf(saved);
  let watermark: number | undefined;
  if (!isKeyed(step)) watermark = Math.min(...watermarks);
  else if (step.parallelism === saved.parallelism) watermark = watermarks[subtask];
  else watermark = Math.max(...watermarks);
  return watermark === -Infinity ? undefined : watermark;
}

function watermarksOf({ subtasks, progress }: SavedStep): number[] {
  return subtasks.map((_, subtask) => progress?.[subtask]?.watermark ?? -Infinity);
}

function latestExpiryIn(all: readonly SubtaskProgress[]): number | undefined {
  const times = all.flatMap(({ expiredUpTo }) => expiredUpTo ?? []);
  return times.length === 0 ? undefined : Math.max(...times);
}

function isKeyed({ inputs }: PlannedStep): boolean {
  return inputs.some(({ partitioning }) => partitioning.kind === 'key');
}

/** A split that the source has moved or redefined may bring older records, so its time is reset. */
function splitTimesFor(all: readonly SubtaskProgress[], { saved, own }: SplitShare): [string, number][] {
  const times = new Map(all.flatMap(({ splitTimes = [] }) => splitTimes));
  return own.flatMap(({ id, position }): [string, number][] => {
    const time = times.get(id);
    return time !== undefined && isDeepStrictEqual(saved.get(id)?.position, position) ? [[id, time]] : [];
  });
}

/**
 * Returns the parts from which to read a step's key types, if the snapshot does not list them. The smallest
 * part is always included.
 */
export function partsToSample(saved: SavedStep): KeyedPart[] {
  if (saved.progress?.some(({ keyTypes }) => keyTypes?.types.length)) return [];
  const sizeOf = ({ files }: KeyedPart): number => sumOf<FileRef>(files, ({ size }) => size);
  let bytes = 0;
  return keyedPartsOf(saved)
    .toSorted((a, b) => sizeOf(a) - sizeOf(b))
    .filter((part, index) => (bytes += sizeOf(part)) <= SAMPLE_BYTES_MAX || index === 0);
}

function keyedPartsOf({ subtasks }: SavedStep): KeyedPart[] {
  return subtasks.flat().filter(isKeyedPart);
}

function stepKeyTypesIn(all: readonly SubtaskProgress[]): SavedKeyTypes | undefined {
  const saved = all.flatMap(({ keyTypes }) => keyTypes ?? []);
  return saved.length === 0 ? undefined : mergedKeyTypes(saved);
}

function entryKeyTypesIn(all: readonly SubtaskProgress[]): SavedEntryKeyTypes | undefined {
  const saved = all.flatMap(({ entryKeyTypes = [] }) => entryKeyTypes);
  if (saved.length === 0) return undefined;
  const states = new Set(saved.map(({ state }) => state));
  return Array.from(states, (state) => ({
    state,
    ...mergedKeyTypes(saved.filter((each) => each.state === state)),
  }));
}

function mergedKeyTypes(saved: readonly SavedKeyTypes[]): SavedKeyTypes {
  return {
    types: [...new Set(saved.flatMap(({ types }) => types))],
    codeDigests: [...new Set(saved.flatMap(({ codeDigests }) => codeDigests))],
  };
}

/** Returns the snapshot as if event time had not begun. Its windows and timers stay. */
export function withoutWatermarks(metadata: SnapshotMetadata): SnapshotMetadata {
  return withProgress(metadata, ({ keyTypes, entryKeyTypes, ended }) => ({ keyTypes, entryKeyTypes, ended }));
}

/** Returns the snapshot as if this code had saved it, so that a key of another type is only a warning. */
export function withKeysAccepted(metadata: SnapshotMetadata, codeDigest: string): SnapshotMetadata {
  return withProgress(metadata, (progress) => ({
    ...progress,
    keyTypes: { types: progress.keyTypes?.types ?? [], codeDigests: [codeDigest] },
  }));
}

/**
 * Gives all subtasks of a step their lowest watermark. Without alignment, a subtask's watermark may come from
 * behind a barrier, and be ahead of records that another subtask has to read again.
 */
export function withLowestWatermarks(metadata: SnapshotMetadata): SnapshotMetadata {
  const steps = metadata.steps.map((step) => {
    const lowest = Math.min(...watermarksOf(step));
    const watermark = lowest === -Infinity ? undefined : lowest;
    return { ...step, progress: step.progress?.map((progress) => ({ ...progress, watermark })) };
  });
  return { ...metadata, steps };
}

function withProgress(
  metadata: SnapshotMetadata,
  change: (progress: SubtaskProgress) => SubtaskProgress,
): SnapshotMetadata {
  const steps = metadata.steps.map((step) => ({
    ...step,
    progress: step.subtasks.map((_, subtask) => change(step.progress?.[subtask] ?? {})),
  }));
  return { ...metadata, steps };
}
