// `status.rollout` is the controller's own state. Each action is recorded here before it is taken, so a
// restarted controller continues where it was. Times are in milliseconds since 1970.
import * as z from 'zod';

const instance = z.object({
  name: z.string(),
  digest: z.string().describe('The digest of the work that the revision does.'),
  restore: z.string().optional().describe('The digest of the restore request.'),
  startEmpty: z.boolean().optional(),
  storagePath: z.string(),
  parallelism: z.int(),
  jobManagers: z.int().optional(),
  taskManagers: z.int().describe('The number of TaskManagers, including spares.'),
  configured: z.string().optional().describe("The settings from the job's code, as JSON."),
  /** `hasRun` is true once the revision's job has been seen running, or has completed a checkpoint. */
  hasRun: z.boolean().optional(),
  spent: z.boolean().optional().describe('The revision has failed for good, and will be replaced.'),
  since: z.number().optional().describe('When `upgrade.timeout` started for the revision.'),
  checkpointTimeMin: z
    .number()
    .optional()
    .describe('The time of the newest checkpoint when the revision was created.'),
  behindSince: z
    .number()
    .optional()
    .describe("When the revision was first found not to see its predecessor's last checkpoint."),
});

const activation = z.object({
  revision: z.string(),
  ticket: z.int(),
  /** The activation is obsolete if the revision that `unlessStable` names has completed a checkpoint. */
  unlessStable: z.string().optional(),
  /** A `tidyOnly` activation only cleans up storage, and runs no task. */
  tidyOnly: z.boolean().optional(),
});

const stop = z.object({
  triggerId: z.string(),
  /** `halt` stops the job without a savepoint. */
  how: z.enum(['savepoint', 'halt']),
  purpose: z.string().describe('`suspend`, `delete`, or the name of the revision that is to take over.'),
  since: z.number(),
});

const stored = z.object({
  ticket: z.int().describe('The ticket of the activation that reported this state.'),
  logId: z.string().optional(),
  checkpointTime: z.number().optional().describe('When the newest checkpoint completed.'),
  endedWithoutCheckpoint: z
    .boolean()
    .optional()
    .describe('The job has ended, and its checkpoints were deleted.'),
  restore: z.string().optional().describe('The digest of the `restore.from` and nonce that were applied.'),
});

export const rolloutSchema = z.object({
  revisions: z.int().describe('The number of revisions created so far.'),
  tickets: z.int().describe('The highest ticket given to an activation.'),
  stops: z.int().describe('The number of stops requested so far.'),
  current: instance.optional().describe('The revision that owns the job, and that a rollback returns to.'),
  next: instance.optional().describe('The revision that is taking over, until it is stable.'),
  activation: activation.optional().describe('The one revision that may run.'),
  stop: stop.optional().describe('The stop requested of the activated revision.'),
  stored: stored
    .optional()
    .describe('The last known state. The job starts from older state only on request.'),
  parked: z.boolean().optional().describe('The current revision is scaled to zero pods.'),
  unsaved: z.string().optional().describe('Why the job was stopped without a savepoint.'),
  rejected: z
    .object({ digest: z.string(), generation: z.int(), reason: z.string(), message: z.string() })
    .optional()
    .describe('The spec that was rejected or rolled back. It is not retried until it changes.'),
  endedUnder: z
    .object({ generation: z.int(), rules: z.string() })
    .optional()
    .describe('The spec at the time of the outcome.'),
  tidy: z
    .object({ retention: z.string().optional(), dueAt: z.number().optional(), since: z.number().optional() })
    .optional()
    .describe('The retention last applied to a stopped job, and when the next clean-up is due.'),
  deletingSince: z.number().optional(),
});

export type Rollout = z.infer<typeof rolloutSchema>;
export type StoredState = z.infer<typeof stored>;
export type RevisionRecord = z.infer<typeof instance>;
