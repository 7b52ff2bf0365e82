// What the log stores. Each record holds the whole state after its event, so readers look at the
// newest record alone. The event is there for people, and new kinds of event need no new version.
import * as z from 'zod';
import { policySchema } from '../../config/policy-schema.js';
import type { FileFormat } from '../envelope.js';

const count = z.int().nonnegative();

const owner = z.object({
  id: z.string(),
  description: z.string(),
  process: z.object({ host: z.string(), pid: z.int() }).optional(),
});

const failure = z.object({
  kind: z.enum(['input', 'state', 'runtime']),
  message: z.string(),
  stack: z.string().optional(),
  lostWorker: z.boolean().optional(),
  outage: z.boolean().optional(),
  retryAfterMs: z.number().optional(),
  expired: z.boolean().optional(),
});

export { failure as failureSchema };

const snapshot = z.object({
  /** Of the checkpoint, also for a savepoint. */
  id: count,
  /** Relative to the storage path. */
  folder: z.string(),
  time: z.number(),
  /** In bytes, with its `_metadata`. */
  size: count,
});

/** Until it is `copied`, whoever holds the fence owes the copy. */
const savepoint = snapshot.extend({ copied: z.boolean() });

/** With a savepoint that is not yet copied, it is still pending. */
const trigger = z.object({
  triggerId: z.string(),
  savepoint: savepoint.optional(),
  failure: failure.optional(),
});

/** What the restart strategies decide from. */
const tally = z.object({
  /** Failures since old ones were last forgiven. */
  streak: count,
  /** When the latest failures happened, oldest first. */
  times: z.array(z.number()),
  /** When the last restart was planned for. */
  restartAt: z.number(),
});

const revisionHistory = z.object({
  revision: z.string(),
  /** It has completed a checkpoint. */
  stable: z.boolean(),
  restarts: count,
  lastFailure: failure.optional(),
  tally: tally.optional(),
  /** How many Flink clusters it has begun. */
  runs: count.optional(),
});

const restoreRequest = z.object({
  nonce: count,
  from: z.string().optional(),
  dropState: z.boolean(),
  resetWatermarks: z.boolean().optional(),
});

/** Asks to start from something other than the whole restore point. */
const startRequest = z.object({ empty: z.string().optional(), restore: restoreRequest.optional() });

const declaration = z.object({
  maxParallelism: count,
  steps: z.array(
    z.object({
      uid: z.string(),
      name: z.string(),
      states: z.array(
        z.object({
          name: z.string(),
          kind: z.string(),
          shape: z.string().optional(),
          version: z.int().optional(),
          ttl: z.boolean().optional(),
        }),
      ),
    }),
  ),
});

/** One Flink cluster with its job, from a restore until it can complete nothing more. */
const flinkRun = z.object({
  id: z.string(),
  /** The activation that began it. */
  revision: z.string(),
  ticket: count,
  request: startRequest.optional(),
  /** Of the snapshot that it began from, which Flink lists among the run's own checkpoints. */
  fromId: count.optional(),
  /** Its newest checkpoint that the log has heard of. Flink may have a later one. */
  checkpointId: count.optional(),
  /** When its last counted failure happened, by Flink's clock. */
  failedAt: z.number().optional(),
  /** The savepoint that is under way. */
  saving: z
    .object({
      number: count,
      triggerIds: z.array(z.string()),
      ends: z.enum(['stopped', 'canceled']).optional(),
      drain: z.boolean(),
    })
    .optional(),
});

const flink = z.object({
  run: flinkRun.optional(),
  /** The ids of the runs that ended last. */
  lastRun: z.string().optional(),
  runBeforeLast: z.string().optional(),
  /** The input has ended, and Flink has deleted the state. */
  finished: z.boolean().optional(),
});

const logState = z.object({
  jobId: z.string(),
  /** The number of the newest fence record. */
  epoch: count,
  owner,
  revision: z.string(),
  /** The highest with which this owner has taken the fence. */
  ticket: count,
  /** The ids of owners who lost the path while silent, and may never take it back. */
  deposed: z.array(z.string()),
  /** The present owner's latest revisions. */
  revisions: z.array(revisionHistory),
  policy: policySchema,
  /** The states that this revision's tasks may hold, whether or not a snapshot shows them yet. */
  declared: declaration.optional(),

  /** The number of the record that last started the whole job, if its tasks may still be running. */
  attempt: count.optional(),
  /** By region, the number of the record that has started it anew since then. */
  regionAttempts: z.record(z.string(), count).optional(),
  /** The restore point was taken since then, so it shows which splits each task has. */
  attemptSaved: z.boolean().optional(),
  /** The restart strategy allows no attempt before this time. */
  notBefore: z.number().optional(),
  /** The outcome that follows once the restore point is settled. */
  stopping: z.enum(['stopped', 'canceled']).optional(),
  /** How this activation ended. */
  outcome: z.enum(['stopped', 'finished', 'failed', 'canceled']).optional(),

  /** The kept checkpoints, oldest first. */
  checkpoints: z.array(snapshot),
  /** The id of the checkpoint that the next start goes on from, unless `request` says otherwise. */
  restorePoint: count.optional(),
  restoredFrom: z.object({ id: count, path: z.string(), time: z.number() }).optional(),
  /** Output that was prepared for checkpoints up to this id needs no further commit. */
  settledThrough: count,
  /** A checkpoint up to this id is either kept or dead for ever. */
  decidedThrough: count,

  /** The kept savepoints, oldest first. */
  savepoints: z.array(savepoint),
  /** Savepoints are numbered. One up to this number is either kept or dead for ever. */
  savepointsBegun: count,
  /** When the last periodic savepoint was taken, or else when the log began. */
  periodicAt: z.number(),
  /** The latest savepoint and stop requests. */
  triggers: z.array(trigger),

  /** In force until this revision completes a checkpoint. */
  request: startRequest.optional(),
  /** The folder of a snapshot that is wanted for a restore, and so is kept until the next checkpoint. */
  pinned: z.string().optional(),
  /** The latest requests that have acted. */
  spent: z.object({ empties: z.array(z.string()), restores: z.array(restoreRequest) }),

  /** Present, from the first record on, if and only if Flink is the engine. */
  flink: flink.optional(),
});

const logRecord = z.object({
  number: count,
  /** Random for each writer, so no rival's record has the same bytes. */
  token: z.string(),
  time: z.number(),
  /** Release 0.1.0 beats unasked, and leaves this out. It is not in the state, which that release would carry on. */
  heartbeat: z.string().optional(),
  event: z.object({ type: z.string() }),
  state: logState,
});

export type Snapshot = z.infer<typeof snapshot>;
export type Savepoint = z.infer<typeof savepoint>;
export type Trigger = z.infer<typeof trigger>;
export type FailureCount = z.infer<typeof tally>;
export type RevisionHistory = z.infer<typeof revisionHistory>;
export type StartRequest = z.infer<typeof startRequest>;
export type Declaration = z.infer<typeof declaration>;
export type FlinkRun = z.infer<typeof flinkRun>;
export type LogState = z.infer<typeof logState>;
export type LogRecord = z.infer<typeof logRecord>;
export type Outcome = NonNullable<LogState['outcome']>;

export const RECORD_FORMAT: FileFormat<LogRecord> = { kind: 'log-record', version: 1, schema: logRecord };
