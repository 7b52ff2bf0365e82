// What the log stores. Each record holds the whole state after its event, so readers look at the
// newest record alone. The event is there for people, and new kinds of event need no new version.
import * as z from 'zod';
import type { Owner } from '../../config/launch.js';
import type { Failure } from '../../support/failure.js';
import type { FileFormat } from '../envelope.js';

const count = z.int().nonnegative();

const owner = z.object({
  id: z.string(),
  description: z.string(),
  process: z.object({ host: z.string(), pid: z.int() }).optional(),
});

const snapshot = z.object({
  kind: z.enum(['checkpoint', 'savepoint']),
  id: count,
  /** Relative to the storage path. */
  folder: z.string(),
  time: z.number(),
  /** In bytes, with its `_metadata`. */
  size: count,
});

const revisionHistory = z.object({
  revision: z.string(),
  /** It has completed a checkpoint. */
  stable: z.boolean(),
  restarts: count,
  lastFailure: z
    .object({
      kind: z.enum(['input', 'state', 'runtime']),
      message: z.string(),
      stack: z.string().optional(),
    })
    .optional(),
});

const logState = z.object({
  jobId: z.string(),
  /** The number of the newest fence record. */
  epoch: count,
  owner,
  revision: z.string(),
  /** The ids of owners who lost the path while silent, and may never take it back. */
  deposed: z.array(z.string()),
  /** The present owner's latest revisions. */
  revisions: z.array(revisionHistory),
  /** The number of the restore record whose tasks may still be running. */
  attempt: count.optional(),
  /** How this owner's run of this revision ended. */
  outcome: z.enum(['finished', 'failed']).optional(),
  /** The kept snapshots, oldest first. */
  snapshots: z.array(snapshot),
  /** The id of the snapshot that the next start goes on from. */
  restorePoint: count.optional(),
  restoredFrom: snapshot.optional(),
  /** Output that was prepared for checkpoints up to this id needs no further commit. */
  settledThrough: count,
  /** A checkpoint up to this id is either kept or dead for ever. */
  decidedThrough: count,
});

const logRecord = z.object({
  number: count,
  /** Random for each writer, so no rival's record has the same bytes. */
  token: z.string(),
  time: z.number(),
  event: z.object({ type: z.string() }),
  state: logState,
});

export type Snapshot = z.infer<typeof snapshot>;
export type RevisionHistory = z.infer<typeof revisionHistory>;
export type LogState = z.infer<typeof logState>;
export type LogRecord = z.infer<typeof logRecord>;

export const RECORD_FORMAT: FileFormat<LogRecord> = { kind: 'log-record', version: 1, schema: logRecord };

export interface FenceEvent {
  readonly type: 'fence';
  readonly jobId: string;
  readonly owner: Owner;
  readonly revision: string;
  /** The owner before had fallen silent, but may be alive. */
  readonly deposes: boolean;
}

export type LogEvent =
  | FenceEvent
  /** Tasks start from the restore point. This record's number is their attempt. */
  | { readonly type: 'restore' }
  /** Its files are whole by now. Only after this record may sinks commit, and `dropped` be deleted. */
  | {
      readonly type: 'checkpoint';
      readonly snapshot: Snapshot;
      readonly hasPendingOutput: boolean;
      readonly dropped: readonly number[];
    }
  /** Every sink has committed this checkpoint. */
  | { readonly type: 'settled'; readonly checkpointId: number }
  | {
      readonly type: 'failure';
      readonly failure: Failure;
      /** The restart strategy gave up. */
      readonly final: boolean;
      /** No checkpoint that was begun up to this id will complete any more. */
      readonly abandonedThrough: number;
    }
  | { readonly type: 'finished' };
