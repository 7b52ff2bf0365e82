// What a deployment tells a task to restore.
import type { FileRef } from '../../storage/snapshot/file-ref.js';
import type { EncodedValue, KeyedPart, StateDescriptor } from '../../storage/snapshot/model.js';
import type { SubtaskProgress } from '../../storage/snapshot/progress.js';

/** Keyed state to restore from; a task reads the key groups that are now its own. */
export interface KeyedRestore {
  readonly uid: string;
  /** The full path of the snapshot's folder. */
  readonly folder: string;
  /** Of the job that wrote it. */
  readonly jobId: string;
  /** From all of the snapshot's subtasks, or at least all that overlap this one. */
  readonly parts: readonly KeyedPart[];
}

/** What one subtask of a step is told about the snapshot that it goes on from. */
export interface StepRestore {
  readonly uid: string;
  /** As they were declared when the snapshot was taken, keyed ones too. */
  readonly states: readonly StateDescriptor[];
  /** This subtask's items of each operator state, as an encoded array. */
  readonly lists: readonly { readonly state: string; readonly items: EncodedValue }[];
  readonly progress: SubtaskProgress;
  /** Where to learn the key types, if the snapshot does not list them. */
  readonly keySample?: { readonly folder: string; readonly parts: readonly KeyedPart[] } | undefined;
}

/** A file of in-flight records. Of keyed ones, a task takes those whose key groups are now its own. */
export interface InFlightRestore {
  readonly uid: string;
  /** The full path of the snapshot's folder. */
  readonly folder: string;
  readonly file: FileRef;
  /** The inputs whose records in that file are for this task. */
  readonly inputs: readonly string[];
  /** The watermark of the subtask that was about to process these records. */
  readonly watermark?: number | undefined;
}
