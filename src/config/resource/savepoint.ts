// The StreamJobSavepoint resource. After a change here, run `npm run generate`.
import * as z from 'zod';
import { objectName } from '../spec/field-types.js';

export const SAVEPOINT_KIND = 'StreamJobSavepoint';
export const SAVEPOINT_PLURAL = 'streamjobsavepoints';

const timestamp = z.string().meta({ format: 'date-time' });

export const savepointSpecSchema = z
  .strictObject({ jobName: objectName().describe('The StreamJob to save, in the same namespace.') })
  .meta({
    'x-kubernetes-validations': [
      { rule: 'self == oldSelf', message: `cannot be changed. Create another ${SAVEPOINT_KIND}` },
    ],
  });

const conditionSchema = z.object({
  type: z.enum(['Complete', 'Failed']),
  status: z.enum(['True', 'False']),
  reason: z.string().describe('A stable, machine-readable reason code.'),
  message: z.string().describe('What happened, and what to do.'),
  lastTransitionTime: timestamp,
});

export const savepointStatusSchema = z
  .object({
    phase: z
      .enum(['Pending', 'InProgress', 'Completed', 'Failed'])
      .describe('`Pending` while waiting for the job, then `InProgress`, then `Completed` or `Failed`.'),
    message: z.string().describe('What the savepoint waits for, or why it failed.'),
    path: z.string().describe('The path of the savepoint, for `restore.from`.'),
    startTime: timestamp.describe('When the operator first saw the request.'),
    completionTime: timestamp.describe('When the savepoint was taken.'),
    conditions: z.array(conditionSchema).meta({
      description: '`Complete` and `Failed`, as on a Job.',
      'x-kubernetes-list-type': 'map',
      'x-kubernetes-list-map-keys': ['type'],
    }),
  })
  .partial();

export type SavepointSpec = z.infer<typeof savepointSpecSchema>;
export type SavepointStatus = z.infer<typeof savepointStatusSchema>;
export type SavepointCondition = z.infer<typeof conditionSchema>;
