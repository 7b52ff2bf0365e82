// The controller's own notes in a StreamJob's status: each step is written here before it is taken.
// Times are in milliseconds since 1970.
import * as z from 'zod';

const instance = z.object({
  name: z.string(),
  digest: z.string().describe('Of the work that it does.'),
  restore: z.string().optional().describe('The digest of its restore request.'),
  startEmpty: z.boolean().optional(),
  storagePath: z.string(),
  parallelism: z.int(),
  jobManagers: z.int().optional(),
  taskManagers: z.int().describe('Spares included.'),
  configured: z.string().optional().describe("What the job's code sets, as JSON."),
  hasRun: z.boolean().optional(),
  spent: z.boolean().optional().describe('It has failed for good, and another is to take its place.'),
  since: z.number().optional().describe('When `upgrade.timeout` began to run for it.'),
  checkpointTimeMin: z.number().optional().describe('The time of the newest checkpoint when it was named.'),
  behindSince: z
    .number()
    .optional()
    .describe("When it was first found not to see the old revision's last checkpoint."),
});

const activation = z.object({
  revision: z.string(),
  ticket: z.int(),
  unlessStable: z.string().optional(),
  tidyOnly: z.boolean().optional(),
});

const stop = z.object({
  triggerId: z.string(),
  how: z.enum(['savepoint', 'halt']),
  purpose: z.string().describe('`suspend`, `delete`, or the name of the revision that is to take over.'),
  since: z.number(),
});

const stored = z.object({
  ticket: z.int().describe('Of the activation that told of it.'),
  logId: z.string().optional(),
  checkpointTime: z.number().optional().describe('When the newest checkpoint completed.'),
  endedWithoutCheckpoint: z
    .boolean()
    .optional()
    .describe('The job has ended, and its checkpoints were deleted.'),
  restore: z.string().optional().describe('The digest of the `restore.from` and nonce that have acted.'),
});

export const rolloutSchema = z.object({
  revisions: z.int().describe('How many have been named.'),
  tickets: z.int().describe('The highest that an activation has been given.'),
  stops: z.int().describe('How many have been asked for.'),
  current: instance.optional().describe('The revision that has the job, and that a rollback returns to.'),
  next: instance.optional().describe('The revision that is taking over, until it is stable.'),
  activation: activation.optional().describe('The one revision that may run.'),
  stop: stop.optional().describe('What the activated revision has been asked to do.'),
  stored: stored
    .optional()
    .describe('The state that the job last had. It never starts from less unless asked.'),
  parked: z.boolean().optional().describe('The current revision is to have no pods.'),
  unsaved: z.string().optional().describe('Why the job was stopped without a savepoint.'),
  rejected: z
    .object({ digest: z.string(), generation: z.int(), reason: z.string(), message: z.string() })
    .optional()
    .describe('The spec that was refused or rolled back. It is not tried again until it changes.'),
  endedUnder: z
    .object({ generation: z.int(), rules: z.string() })
    .optional()
    .describe('The spec at the time of the outcome.'),
  tidy: z
    .object({ retention: z.string().optional(), dueAt: z.number().optional(), since: z.number().optional() })
    .optional()
    .describe('The retention last applied to a job that does not run, and when it is due again.'),
  deletingSince: z.number().optional(),
});

export type Rollout = z.infer<typeof rolloutSchema>;
export type StoredState = z.infer<typeof stored>;
export type Instance = z.infer<typeof instance>;
