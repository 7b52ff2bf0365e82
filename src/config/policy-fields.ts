// The parts of the spec that say when a job saves its state, what it keeps, and how it restarts.
import * as z from 'zod';
import { duration, oneOf, trueOrFalse, wholeNumber } from './field-types.js';

const retain = z.strictObject({
  count: wholeNumber(1).default(3).describe('How many of the newest checkpoints are kept.'),
  maxAge: duration('above zero')
    .optional()
    .describe('Older checkpoints are deleted, except the one that the job would go on from.'),
  onCancel: trueOrFalse()
    .default(true)
    .describe('Whether checkpoints outlast `streamjob cancel` and the deletion of the resource.'),
});

export const checkpoints = z.strictObject({
  interval: duration('above zero')
    .prefault('60s')
    .describe('Time between the starts of two checkpoints. Sinks commit their output at each one.'),
  mode: oneOf('exactly-once', 'at-least-once')
    .default('exactly-once')
    .describe('`at-least-once` holds no input back for a barrier, so a restart may count records twice.'),
  timeout: duration('above zero')
    .prefault('10m')
    .describe('A checkpoint or savepoint that takes longer has failed.'),
  minPause: duration('zero allowed').optional().meta({
    description: 'The least time between the end of one checkpoint and the start of the next.',
    defaultText: 'half the interval, at most `1m`',
  }),
  maxConcurrent: wholeNumber(1, 100).default(1).describe('How many checkpoints may be under way at once.'),
  tolerableFailures: wholeNumber(0)
    .default(3)
    .describe('How many checkpoints may fail in a row. One more counts as a failure of the job.'),
  retain: retain.prefault({}).describe('Which checkpoints are kept.'),
});

export const savepoints = z.strictObject({
  every: duration('above zero').optional().describe('Time between two periodic savepoints.'),
  retain: z
    .strictObject({
      count: wholeNumber(1).optional().describe('How many of the newest savepoints are kept.'),
      maxAge: duration('above zero').optional().describe('Older savepoints are deleted.'),
    })
    .prefault({})
    .describe('Which savepoints are kept: by default all, and always the one that the job would go on from.'),
});

export const restart = z.strictObject({
  strategy: oneOf('fixed-delay')
    .default('fixed-delay')
    .describe('`fixed-delay` waits `delay` before each restart, and gives up after `attempts`.'),
  attempts: wholeNumber(0).default(3).describe('How many restarts are allowed. The next failure is final.'),
  delay: duration('zero allowed').prefault('10s').describe('The wait before a restart.'),
});
