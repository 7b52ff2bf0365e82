// The parts that a subtask contributes to a snapshot. They are stored as JSON, so fields may only be added.
import type { FileRef } from './file-ref.js';
import type { InFlight } from './in-flight.js';
import type { SubtaskProgress } from './progress.js';

/** An `EncodedValue` is a value in the runtime's codec, as base64. Storage never decodes it. */
export type EncodedValue = string;

/** A `StateDescriptor` describes one named state of a step, as the job declares it. */
export interface StateDescriptor {
  readonly name: string;
  /** `kind` is, for example, `value`, `window`, `timers` or `splits`. A restore needs the same kind. */
  readonly kind: string;
  /** `shape` says in words what else must not change, such as `tumbling 5m in event time, aggregate`. */
  readonly shape?: string;
  /**
   * `version` is the version of the user's values, 1 by default. A restore migrates them to a higher version,
   * and rejects a lower one.
   */
  readonly version?: number;
  /** With `ttl`, each value is stored with the time of its last refresh. A restore may turn it on or off. */
  readonly ttl?: boolean;
  /**
   * `settings` has the step's settings. Unlike the shape they may change, and the step then adapts or warns.
   */
  readonly settings?: Readonly<Record<string, string | number | boolean>>;
}

/** This part holds keyed state as checksummed blocks in key group order, which any backend can read. */
export interface KeyedBlocks {
  readonly type: 'keyed-blocks';
  readonly files: readonly [FileRef];
  readonly firstKeyGroup: number;
  /** `offsets` has the position at which each key group starts in the file, and then the end of the file. */
  readonly offsets: readonly number[];
  /** `states` names the states that have entries in the file. */
  readonly states: readonly string[];
}

/** This part holds keyed state as the files of a RocksDB database. */
export interface KeyedRocksDb {
  readonly type: 'keyed-rocksdb';
  readonly files: readonly RocksDbFile[];
  /**
   * `reserved` names shared files that this snapshot does not need, but that a later pending checkpoint may.
   */
  readonly reserved: readonly string[];
  readonly keyGroups: { readonly first: number; readonly last: number };
  readonly maxParallelism: number;
  /** `contents` lists all states that have rows in the files. */
  readonly contents: readonly { readonly name: string; readonly layout: RowLayout }[];
  /** `states` names the states in `contents` that a restore takes. */
  readonly states: readonly string[];
}

export interface RocksDbFile extends FileRef {
  /** `localName` is the file's name in the RocksDB database. */
  readonly localName: string;
  readonly crc32: number;
}

/**
 * A `RowLayout` says what follows the state's name in a row's key. `key-entry` is only read, from older
 * snapshots.
 */
export type RowLayout = 'key' | 'key-entry' | 'key-sorted-entry' | 'time-key';

/** This part holds a list that is redistributed at a restore, such as a source's splits. */
export interface OperatorList {
  readonly type: 'operator-list';
  readonly files: readonly [];
  readonly state: string;
  readonly items: EncodedValue;
}

/** This part holds the output that a sink prepared at a checkpoint, and does not yet know to be committed. */
export interface PendingOutput {
  readonly type: 'pending-output';
  readonly files: readonly [];
  /**
   * `checkpointId` is lower than the snapshot's own id if the output was carried over from an aborted
   * checkpoint.
   */
  readonly checkpointId: number;
  readonly items: EncodedValue;
}

/**
 * Every part lists its files, so copying and retention need not know its type. A reader rejects an unknown
 * type.
 */
export type StatePart = KeyedPart | OperatorList | PendingOutput | InFlight;

export type KeyedPart = KeyedBlocks | KeyedRocksDb;

/** `StepParts` is what one subtask has saved for one step. A step with nothing to save has no parts. */
export interface StepParts {
  readonly uid: string;
  readonly parts: readonly StatePart[];
  readonly progress?: SubtaskProgress;
}
