// A snapshot is a folder with the tasks' state files and a `_metadata` file that describes them. `_metadata`
// is written last and never changes. It names files relative to its own folder, so the folder can be moved.
// The property names and string values below are a stored format.
import * as z from 'zod';
import type { FileFormat } from '../envelope.js';
import { fileSchema, type FileRef } from './file-ref.js';
import { inFlightSchema } from './in-flight.js';
import type { KeyedPart, StateDescriptor, StatePart } from './model.js';
import { progressSchema, type SubtaskProgress } from './progress.js';

export interface SnapshotMetadata {
  readonly jobId: string;
  readonly jobName: string;
  readonly checkpointId: number;
  /** `time` is when every task had saved its part, in milliseconds since 1970. */
  readonly time: number;
  readonly maxParallelism: number;
  /**
   * `drained` is true if a stop with drain took the snapshot, after closing every window and firing every
   * event-time timer.
   */
  readonly drained?: boolean;
  /** `steps` has the steps that declare state or have saved something. */
  readonly steps: readonly SavedStep[];
}

export interface SavedStep {
  readonly uid: string;
  readonly name: string;
  /**
   * `sink` is the kind of sink, if the step is one. Only the same kind can commit the step's pending output.
   */
  readonly sink?: string;
  readonly parallelism: number;
  readonly states: readonly StateDescriptor[];
  /** `keyFields` names the fields that the step's key functions were seen to read. */
  readonly keyFields?: string;
  /** `timeFields` names the fields that the timestamp functions upstream were seen to read. */
  readonly timeFields?: string;
  /** `summedFields` names the fields that a running `sum` was seen to add up. */
  readonly summedFields?: string;
  /** `subtasks` has the parts of each subtask. */
  readonly subtasks: readonly (readonly StatePart[])[];
  /** `progress` has an entry for each subtask, and is left out if no subtask has any progress. */
  readonly progress?: readonly SubtaskProgress[];
}

const count = z.int().nonnegative();

export const partSchema = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('keyed-blocks'),
    files: z.tuple([fileSchema]),
    firstKeyGroup: count,
    offsets: z.array(count),
    states: z.array(z.string()),
  }),
  z.object({
    type: z.literal('keyed-rocksdb'),
    files: z.array(fileSchema.extend({ localName: fileSchema.shape.name, crc32: count })),
    reserved: z.array(fileSchema.shape.name),
    keyGroups: z.object({ first: count, last: count }),
    maxParallelism: count,
    contents: z.array(
      z.object({ name: z.string(), layout: z.enum(['key', 'key-entry', 'key-sorted-entry', 'time-key']) }),
    ),
    states: z.array(z.string()),
  }),
  z.object({ type: z.literal('operator-list'), files: z.tuple([]), state: z.string(), items: z.string() }),
  z.object({ type: z.literal('pending-output'), files: z.tuple([]), checkpointId: count, items: z.string() }),
  inFlightSchema,
]);

const step = z.object({
  uid: z.string(),
  name: z.string(),
  sink: z.string().optional(),
  parallelism: count,
  states: z.array(
    z.object({
      name: z.string(),
      kind: z.string(),
      shape: z.string().optional(),
      version: count.optional(),
      ttl: z.boolean().optional(),
      settings: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])).optional(),
    }),
  ),
  keyFields: z.string().optional(),
  timeFields: z.string().optional(),
  summedFields: z.string().optional(),
  subtasks: z.array(z.array(partSchema)),
  progress: z.array(progressSchema).optional(),
});

export const METADATA_FORMAT: FileFormat<SnapshotMetadata> = {
  kind: 'snapshot',
  version: 1,
  schema: z.object({
    jobId: z.string(),
    jobName: z.string(),
    checkpointId: count,
    time: z.number(),
    maxParallelism: count,
    drained: z.boolean().optional(),
    steps: z.array(step),
  }),
};

export function partsOfType<Type extends StatePart['type']>(
  parts: readonly StatePart[],
  type: Type,
): Extract<StatePart, { type: Type }>[] {
  return parts.filter(
    (candidate): candidate is Extract<StatePart, { type: Type }> => candidate.type === type,
  );
}

/** Returns false for a step that is saved only for its progress. */
export function holdsState({ states, subtasks }: SavedStep): boolean {
  return states.length > 0 || subtasks.some((parts) => parts.length > 0);
}

export function isKeyedPart(part: StatePart): part is KeyedPart {
  return part.type === 'keyed-blocks' || part.type === 'keyed-rocksdb';
}

export function allPartsOf(metadata: SnapshotMetadata): StatePart[] {
  return metadata.steps.flatMap(({ subtasks }) => subtasks.flat());
}

export function withoutCommittedOutput(metadata: SnapshotMetadata, settledThrough: number): SnapshotMetadata {
  const isUncommitted = (it: StatePart): boolean =>
    it.type !== 'pending-output' || it.checkpointId > settledThrough;
  const steps = metadata.steps.map((saved) => ({
    ...saved,
    subtasks: saved.subtasks.map((parts) => parts.filter(isUncommitted)),
  }));
  return { ...metadata, steps };
}

export function filesOf(metadata: SnapshotMetadata): FileRef[] {
  return allPartsOf(metadata).flatMap(({ files }): readonly FileRef[] => files);
}

/** Returns the names of the shared files that must be kept for as long as this snapshot is. */
export function sharedNamesOf(metadata: SnapshotMetadata): string[] {
  const used = filesOf(metadata).filter(({ scope }) => scope === 'shared');
  const reserved = partsOfType(allPartsOf(metadata), 'keyed-rocksdb').flatMap((part) => part.reserved);
  return [...used.map(({ name }) => name), ...reserved];
}

/** Returns the metadata for a copy of the snapshot that has all files in its own folder. */
export function selfContained(metadata: SnapshotMetadata): SnapshotMetadata {
  const unshare = (part: StatePart): StatePart =>
    part.type === 'keyed-rocksdb'
      ? { ...part, files: part.files.map((file) => ({ ...file, scope: 'snapshot' })), reserved: [] }
      : part;
  const steps = metadata.steps.map((saved) => ({
    ...saved,
    subtasks: saved.subtasks.map((parts) => parts.map(unshare)),
  }));
  return { ...metadata, steps };
}
