// The log is a sequence of numbered records under the storage path, and it alone decides which snapshots
// count. A record is appended by creating the file with the next number, so of two rival writers only one
// succeeds.
//
// Each record holds the whole state after its event, so readers need only the newest record. The event is
// stored for people to read, so a new kind of event needs no new format version. The property names and
// string values below are a stored format, and must not change.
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
  /** `id` is the checkpoint's id. A savepoint has the id of the checkpoint that it was copied from. */
  id: count,
  /** `folder` is relative to the storage path. */
  folder: z.string(),
  time: z.number(),
  /** `size` is in bytes, and includes `_metadata`. */
  size: count,
});

/** Until a savepoint is `copied`, whoever holds the fence must copy its files. */
const savepoint = snapshot.extend({ copied: z.boolean() });

/**
 * A trigger is the result of a savepoint or stop request. It is pending while its savepoint is not yet
 * copied.
 */
const trigger = z.object({
  triggerId: z.string(),
  savepoint: savepoint.optional(),
  failure: failure.optional(),
});

/** The restart strategies decide from this count of failures, which is stored as `tally`. */
const tally = z.object({
  /** `streak` is the number of failures since the count was last reset. */
  streak: count,
  /** `times` has the times of the latest failures, oldest first. */
  times: z.array(z.number()),
  /** `restartAt` is the time for which the last restart was scheduled. */
  restartAt: z.number(),
});

const revisionHistory = z.object({
  revision: z.string(),
  /** A revision is `stable` once it has completed a checkpoint. */
  stable: z.boolean(),
  restarts: count,
  lastFailure: failure.optional(),
  tally: tally.optional(),
  /** `runs` is the number of Flink clusters that the revision has started. */
  runs: count.optional(),
});

const restoreRequest = z.object({
  nonce: count,
  from: z.string().optional(),
  dropState: z.boolean(),
  resetWatermarks: z.boolean().optional(),
});

/**
 * A start request asks to start from something other than the whole restore point. `empty` identifies a
 * request to start without state, as `nonce` does a request to restore.
 */
const startRequest = z.object({ empty: z.string().optional(), restore: restoreRequest.optional() });

const declaredStates = z.object({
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

/** A Flink run is one Flink cluster with its job, from a restore until it can complete no more snapshots. */
const flinkRun = z.object({
  id: z.string(),
  /** `revision` and `ticket` identify the activation that started the run. */
  revision: z.string(),
  ticket: count,
  request: startRequest.optional(),
  /**
   * `fromId` is the id of the snapshot that the run restored, which Flink lists among the run's own
   * checkpoints.
   */
  fromId: count.optional(),
  /** `checkpointId` is the run's newest checkpoint in the log. Flink may have a later one. */
  checkpointId: count.optional(),
  /** `failedAt` is the time of the run's last counted failure, by Flink's clock. */
  failedAt: z.number().optional(),
  /** `saving` is the savepoint that is in progress. */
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
  /** `lastRun` and `runBeforeLast` are the ids of the two runs that ended last. */
  lastRun: z.string().optional(),
  runBeforeLast: z.string().optional(),
  /** `finished` is true if the input has ended, and Flink has deleted the state. */
  finished: z.boolean().optional(),
});

const logState = z.object({
  jobId: z.string(),
  /** `epoch` is the number of the newest fence record. */
  epoch: count,
  owner,
  revision: z.string(),
  /** `ticket` is the highest ticket with which this owner has taken the fence. */
  ticket: count,
  /**
   * `deposed` has the ids of the owners that lost the path for lack of a heartbeat. They may never take it
   * back.
   */
  deposed: z.array(z.string()),
  /** `revisions` has the history of the current owner's latest revisions. */
  revisions: z.array(revisionHistory),
  policy: policySchema,
  /**
   * `declared` lists the states that this revision's tasks may hold, whether or not a snapshot has them yet.
   */
  declared: declaredStates.optional(),

  /**
   * `attempt` is the number of the record that last started the whole job, if its tasks may still be running.
   */
  attempt: count.optional(),
  /**
   * `regionAttempts` has, for each region that has restarted since `attempt`, the number of the record that
   * restarted it.
   */
  regionAttempts: z.record(z.string(), count).optional(),
  /**
   * `attemptSaved` is true if the restore point was taken during `attempt`, and so shows which splits each
   * task has.
   */
  attemptSaved: z.boolean().optional(),
  /** The restart strategy allows no attempt before this time. */
  notBefore: z.number().optional(),
  /** `stopping` is the outcome that follows once the restore point's output is committed. */
  stopping: z.enum(['stopped', 'canceled']).optional(),
  /** `outcome` says how this activation ended. */
  outcome: z.enum(['stopped', 'finished', 'failed', 'canceled']).optional(),

  /** `checkpoints` has the retained checkpoints, oldest first. */
  checkpoints: z.array(snapshot),
  /**
   * `restorePoint` is the id of the checkpoint that the next start restores, unless `request` says otherwise.
   */
  restorePoint: count.optional(),
  restoredFrom: z.object({ id: count, path: z.string(), time: z.number() }).optional(),
  /** The output of all checkpoints with ids up to `settledThrough` is committed. */
  settledThrough: count,
  /** A checkpoint with an id up to `decidedThrough` is either in `checkpoints` or will never be. */
  decidedThrough: count,

  /** `savepoints` has the retained savepoints, oldest first. */
  savepoints: z.array(savepoint),
  /**
   * Savepoints are numbered. A savepoint with a number up to `savepointsBegun` is either in `savepoints` or
   * will never be.
   */
  savepointsBegun: count,
  /**
   * `periodicAt` is the time of the last periodic savepoint or, before the first, of the log's first record.
   */
  periodicAt: z.number(),
  /** `triggers` has the results of the latest savepoint and stop requests. */
  triggers: z.array(trigger),

  /** `request` is the start request that holds until this revision completes a checkpoint. */
  request: startRequest.optional(),
  /**
   * `pinned` is the folder of a snapshot that a restore needs. Retention keeps it until the next checkpoint.
   */
  pinned: z.string().optional(),
  /** `spent` has the latest start requests that have been applied, so that none is applied twice. */
  spent: z.object({ empties: z.array(z.string()), restores: z.array(restoreRequest) }),

  /** `flink` is present, from the first record on, if and only if Flink is the engine. */
  flink: flink.optional(),
});

const logRecord = z.object({
  number: count,
  /** `token` is random for each writer, so no rival's record has the same bytes. */
  token: z.string(),
  time: z.number(),
  /**
   * `heartbeat` says that the writer sends heartbeats on request. Release 0.1.0 sends them unasked, and
   * leaves the field out. The field is outside the state, because that release would copy it to its own
   * records.
   */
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
export type DeclaredStates = z.infer<typeof declaredStates>;
export type FlinkRun = z.infer<typeof flinkRun>;
export type LogState = z.infer<typeof logState>;
export type LogRecord = z.infer<typeof logRecord>;
export type Outcome = NonNullable<LogState['outcome']>;

export const RECORD_FORMAT: FileFormat<LogRecord> = { kind: 'log-record', version: 1, schema: logRecord };
