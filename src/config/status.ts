// The status of a StreamJob. After a change here, run `npm run generate`: the API server drops what its CRD lacks.
import * as z from 'zod';
import { rolloutSchema } from './rollout.js';
import { tlsStatusSchema } from './security.js';

const phaseSchema = z.enum([
  'Pending',
  'Starting',
  'Running',
  'Restarting',
  'Upgrading',
  'RollingBack',
  'Suspended',
  'Finished',
  'Failed',
]);

export const PHASES: readonly Phase[] = phaseSchema.options;

const timestamp = z.string().meta({ format: 'date-time' });

const conditionSchema = z.object({
  type: z.enum(['Ready', 'Progressing', 'Degraded', 'RetentionFailing', 'StateMayExpire']),
  status: z.enum(['True', 'False', 'Unknown']),
  reason: z.string().describe('A stable word for programs.'),
  message: z.string().describe('What happened and what to do, for people.'),
  lastTransitionTime: timestamp,
  observedGeneration: z.int().optional(),
});

const snapshotSchema = z.object({
  id: z.int(),
  path: z.string(),
  time: timestamp.describe('When it completed.'),
});

export const statusSchema = z
  .object({
    phase: phaseSchema.describe('Where the job is in its life.'),
    message: z.string().describe('Why the job failed, restarts or waits.'),
    observedGeneration: z.int().describe('The generation of the spec that this status is about.'),
    conditions: z.array(conditionSchema).meta({
      description:
        '`Ready`, `Progressing` and `Degraded`. `Ready` is true only while the applied spec is what runs. ' +
        '`RetentionFailing` and `StateMayExpire` are there only while they hold.',
      'x-kubernetes-list-type': 'map',
      'x-kubernetes-list-map-keys': ['type'],
    }),
    revision: z.string().describe('The revision that has the job. Its pods carry it as a label.'),
    outcome: z
      .object({ phase: z.enum(['Finished', 'Failed', 'Suspended']), reason: z.string(), message: z.string() })
      .describe('How the revision ended, once it has. It lasts until the spec changes.'),
    restarts: z.int().describe('Failures that led to a restart.'),
    lastCheckpoint: snapshotSchema.describe('The newest completed checkpoint: its `id`, `path` and `time`.'),
    lastSavepoint: snapshotSchema.describe('The newest completed savepoint.'),
    restoredFrom: snapshotSchema.describe('The snapshot that the job last started from.'),
    parallelism: z.int().describe('The parallelism that runs now, for the scale subresource.'),
    selector: z.string().describe('The label selector of the TaskManager pods, for the scale subresource.'),
    tls: tlsStatusSchema.describe(
      "Whether the running revision's traffic is `encrypted`, with a `reason` and a `message`.",
    ),
    settings: z.record(z.string(), z.unknown()).meta({
      description: 'The settings in force: the spec with its defaults, and durations in milliseconds.',
      'x-kubernetes-preserve-unknown-fields': true,
    }),
    origins: z.record(z.string(), z.string()).describe('Where each setting came from, by its dotted name.'),
    rollout: rolloutSchema.describe(
      "The controller's own notes on an upgrade. They may change between releases.",
    ),
  })
  .partial();

export type Phase = z.infer<typeof phaseSchema>;
export type Condition = z.infer<typeof conditionSchema>;
export type StreamJobStatus = z.infer<typeof statusSchema>;
