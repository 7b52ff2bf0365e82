// What a subtask hands in for a checkpoint. These shapes are stored as JSON, so they only ever grow.
import type { FileRef } from './file-ref.js';
import type { InFlight } from './in-flight.js';
import type { SubtaskProgress } from './progress.js';

/** A value in the runtime's codec, as base64. Storage never looks inside. */
export type EncodedValue = string;

/** One named piece of a step's state, as the job declares it. */
export interface StateDescriptor {
  readonly name: string;
  /** Such as `value`, `window`, `timers` or `splits`; a restore needs the same kind. */
  readonly kind: string;
  /** What else must not change, in words, such as `tumbling 5m in event time, aggregate`. */
  readonly shape?: string;
  /** Of the user's values, 1 if left out. A higher one migrates them, and a lower one is refused. */
  readonly version?: number;
  /** Each value is stored with the time of its last refresh. It may be turned on or off at a restore. */
  readonly ttl?: boolean;
  /** What the step was set to. Unlike the shape, it may change, and the step then adapts or warns. */
  readonly settings?: Readonly<Record<string, string | number | boolean>>;
}

/** Keyed state as checksummed blocks in key group order, which any backend can read. */
export interface KeyedBlocks {
  readonly type: 'keyed-blocks';
  readonly files: readonly [FileRef];
  readonly firstKeyGroup: number;
  /** Where each key group starts in the file, and lastly where the file ends. */
  readonly offsets: readonly number[];
  /** The states that have entries here. */
  readonly states: readonly string[];
}

/** Keyed state as the files of a RocksDB database. */
export interface KeyedRocksDb {
  readonly type: 'keyed-rocksdb';
  readonly files: readonly RocksDbFile[];
  /** Shared files that this snapshot does not need, but one that was begun after it may. */
  readonly reserved: readonly string[];
  readonly keyGroups: { readonly first: number; readonly last: number };
  readonly maxParallelism: number;
  /** All states that have rows in the files. */
  readonly contents: readonly { readonly name: string; readonly layout: RowLayout }[];
  /** Those of them that a restore is to take. */
  readonly states: readonly string[];
}

export interface RocksDbFile extends FileRef {
  /** What RocksDB calls it. */
  readonly localName: string;
  readonly crc32: number;
}

/** What follows the state's name in a row's key. `key-entry` is only read, from older snapshots. */
export type RowLayout = 'key' | 'key-entry' | 'key-sorted-entry' | 'time-key';

/** A list that is dealt out anew at a restore, such as a source's splits. */
export interface OperatorList {
  readonly type: 'operator-list';
  readonly files: readonly [];
  readonly state: string;
  readonly items: EncodedValue;
}

/** What a sink prepared at a checkpoint and has not yet heard to be committed. */
export interface PendingOutput {
  readonly type: 'pending-output';
  readonly files: readonly [];
  /** Older than the snapshot itself, if the output rides along from a dropped checkpoint. */
  readonly checkpointId: number;
  readonly items: EncodedValue;
}

/**
 * Every part lists its files, so copying and retention need not know its type. A reader refuses a type
 * that it does not know.
 */
export type StatePart = KeyedPart | OperatorList | PendingOutput | InFlight;

export type KeyedPart = KeyedBlocks | KeyedRocksDb;

/** One step's share of one subtask's snapshot. A step with nothing to save has no parts. */
export interface StepParts {
  readonly uid: string;
  readonly parts: readonly StatePart[];
  readonly progress?: SubtaskProgress;
}
