// A deployment uses these types to tell a task what to restore.
import type { FileRef } from '../../storage/snapshot/file-ref.js';
import type { EncodedValue, KeyedPart, StateDescriptor } from '../../storage/snapshot/model.js';
import type { SubtaskProgress } from '../../storage/snapshot/progress.js';

/** Describes keyed state to restore. A task reads only the key groups that it owns. */
export interface KeyedRestore {
  readonly uid: string;
  /** `folder` is the full path of the snapshot's folder. */
  readonly folder: string;
  /** `jobId` identifies the job that wrote the snapshot. */
  readonly jobId: string;
  /** The parts come from all of the snapshot's subtasks, or at least from all that overlap this one. */
  readonly parts: readonly KeyedPart[];
}

/** Describes what one subtask of a step restores, besides keyed state. */
export interface StepRestore {
  readonly uid: string;
  /** The states, keyed ones too, are listed as they were declared when the snapshot was taken. */
  readonly states: readonly StateDescriptor[];
  /** `lists` has this subtask's items of each operator state, as an encoded array. */
  readonly lists: readonly { readonly state: string; readonly items: EncodedValue }[];
  readonly progress: SubtaskProgress;
  /** The key types are sampled from these parts, if the snapshot does not list them. */
  readonly keySample?: { readonly folder: string; readonly parts: readonly KeyedPart[] } | undefined;
}

/**
 * Describes a file of in-flight records. Of keyed records, a task takes only those whose key groups it owns.
 */
export interface InFlightRestore {
  readonly uid: string;
  /** `folder` is the full path of the snapshot's folder. */
  readonly folder: string;
  readonly file: FileRef;
  /** This task takes the file's records of these inputs. */
  readonly inputs: readonly string[];
  /** The watermark is that of the subtask that was about to process these records. */
  readonly watermark?: number | undefined;
}
