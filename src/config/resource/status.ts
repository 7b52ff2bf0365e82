// The status of a StreamJob. After a change here, run `npm run generate`: the API server drops what its CRD lacks.
import * as z from 'zod';
import { rolloutSchema } from './rollout.js';
import { tlsStatusSchema } from '../spec/security.js';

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
  reason: z.string().describe('A stable, machine-readable reason code.'),
  message: z.string().describe('What happened, and what to do.'),
  lastTransitionTime: timestamp,
  observedGeneration: z.int().optional(),
});

const snapshotSchema = z.object({
  id: z.int(),
  path: z.string(),
  time: timestamp.describe('When the snapshot completed.'),
});

export const statusSchema = z
  .object({
    phase: phaseSchema.describe('The phase of the job.'),
    message: z.string().describe('Why the job failed, restarts or waits.'),
    observedGeneration: z.int().describe('The generation of the spec that this status describes.'),
    conditions: z.array(conditionSchema).meta({
      description:
        '`Ready`, `Progressing` and `Degraded`. `Ready` is true only while the applied spec runs. ' +
        '`RetentionFailing` and `StateMayExpire` appear only while true.',
      'x-kubernetes-list-type': 'map',
      'x-kubernetes-list-map-keys': ['type'],
    }),
    revision: z.string().describe('The revision that owns the job. Its pods carry it as a label.'),
    outcome: z
      .object({ phase: z.enum(['Finished', 'Failed', 'Suspended']), reason: z.string(), message: z.string() })
      .describe('How the revision ended. It stays until the spec changes.'),
    restarts: z.int().describe('The number of failures that led to a restart.'),
    lastCheckpoint: snapshotSchema.describe('The newest completed checkpoint: its `id`, `path` and `time`.'),
    lastSavepoint: snapshotSchema.describe('The newest completed savepoint.'),
    restoredFrom: snapshotSchema.describe('The snapshot that the job last started from.'),
    parallelism: z.int().describe('The current parallelism, for the scale subresource.'),
    selector: z.string().describe('The label selector of the TaskManager pods, for the scale subresource.'),
    tls: tlsStatusSchema.describe(
      "Whether the running revision's traffic is `encrypted`, with a `reason` and a `message`.",
    ),
    settings: z.record(z.string(), z.unknown()).meta({
      description: 'The effective settings: the spec with its defaults, and durations in milliseconds.',
      'x-kubernetes-preserve-unknown-fields': true,
    }),
    origins: z.record(z.string(), z.string()).describe('Where each setting came from, by its dotted name.'),
    rollout: rolloutSchema.describe("The controller's internal state. It may change between releases."),
  })
  .partial();

export type Phase = z.infer<typeof phaseSchema>;
export type Condition = z.infer<typeof conditionSchema>;
export type StreamJobStatus = z.infer<typeof statusSchema>;
