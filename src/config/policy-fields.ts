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
  idleInterval: duration('zero allowed').optional().meta({
    description:
      'Takes the place of a shorter `interval` once no record has moved for a minute. The next record ends that.',
    defaultText: '`5m`',
  }),
  mode: oneOf('exactly-once', 'at-least-once')
    .default('exactly-once')
    .describe('`at-least-once` holds no input back for a barrier, so a restart may count records twice.'),
  unaligned: trueOrFalse()
    .default(false)
    .describe(
      'Barriers overtake waiting records, which are saved too. Checkpoints stay quick under back-pressure.',
    ),
  alignedTimeout: duration('zero allowed').optional().meta({
    description: 'With `unaligned`: a checkpoint begins aligned, and turns unaligned after this long.',
    defaultText: '`0s`',
  }),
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

/** Failures are remembered in every record of the log, so this bounds their number. */
export const FAILURES_REMEMBERED = 100;

/** Which strategy reads which field, and the defaults that follow from that, are in restart.ts. */
export const restart = z.strictObject({
  strategy: oneOf('fixed-delay', 'failure-rate', 'exponential-delay', 'none')
    .default('fixed-delay')
    .describe('When the job is restarted and when it is given up. With `none`, the first failure is final.'),
  attempts: wholeNumber(0).optional().meta({
    description:
      'For `fixed-delay` and `exponential-delay`: how many restarts are allowed. The next failure is final.',
    defaultText: '`3`, and no limit for `exponential-delay`',
  }),
  delay: duration('zero allowed').optional().meta({
    description: 'For `fixed-delay` and `failure-rate`: the wait before a restart.',
    defaultText: '`10s`',
  }),
  resetAfter: duration('above zero').optional().meta({
    description:
      'For `fixed-delay` and `exponential-delay`: this long after a restart, earlier failures are forgiven.',
    defaultText: '`10m` if no field of `restart` is set, `1h` for `exponential-delay`, and otherwise never',
  }),
  maxFailures: wholeNumber(1, FAILURES_REMEMBERED).optional().meta({
    description: 'For `failure-rate`: how many failures are allowed within `interval`. One more is final.',
    defaultText: '`1`',
  }),
  interval: duration('above zero').optional().meta({
    description: 'For `failure-rate`: the sliding stretch of time in which failures are counted.',
    defaultText: '`1m`',
  }),
  initialDelay: duration('above zero').optional().meta({
    description: 'For `exponential-delay`: the wait before the first restart.',
    defaultText: '`1s`',
  }),
  maxDelay: duration('above zero').optional().meta({
    description: 'For `exponential-delay`: the longest wait.',
    defaultText: '`1m`',
  }),
  multiplier: numberBetween(1, 100).optional().meta({
    description: 'For `exponential-delay`: each wait is this many times the one before.',
    defaultText: '`1.5`',
  }),
  jitter: numberBetween(0, 1).optional().meta({
    description: 'For `exponential-delay`: the share by which chance may lengthen or shorten a wait.',
    defaultText: '`0.1`',
  }),
});

function numberBetween(min: number, max: number): z.ZodNumber {
  return z
    .number()
    .min(min)
    .max(max)
    .meta({ expects: `a number from ${min} to ${max}` });
}
