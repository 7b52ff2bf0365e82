// The parts of the spec that say when a job saves its state, what it keeps, and how it restarts.
import * as z from 'zod';
import { duration, oneOf, trueOrFalse, wholeNumber } from './field-types.js';

const retain = z.strictObject({
  count: wholeNumber(1).default(3).describe('The number of checkpoints to keep.'),
  maxAge: duration('above zero')
    .optional()
    .describe('Older checkpoints are deleted, except the one that the job would resume from.'),
  onCancel: trueOrFalse()
    .default(true)
    .describe('Keeps checkpoints after `streamjob cancel` or the deletion of the resource.'),
});

export const checkpoints = z.strictObject({
  interval: duration('above zero')
    .prefault('60s')
    .describe('The time between the starts of checkpoints. Sinks commit output at each one.'),
  idleInterval: duration('zero allowed').optional().meta({
    description: 'Replaces a shorter `interval` after a minute without records, until the next record.',
    defaultText: '`5m`',
  }),
  mode: oneOf('exactly-once', 'at-least-once')
    .default('exactly-once')
    .describe('`at-least-once` skips barrier alignment, so a restart may count records twice.'),
  unaligned: trueOrFalse()
    .default(false)
    .describe(
      'Lets barriers overtake queued records, which are saved too, so back-pressure does not delay checkpoints.',
    ),
  alignedTimeout: duration('zero allowed').optional().meta({
    description: 'With `unaligned`, a checkpoint starts aligned and becomes unaligned after this time.',
    defaultText: '`0s`',
  }),
  timeout: duration('above zero')
    .prefault('10m')
    .describe('A checkpoint or savepoint that takes longer fails.'),
  minPause: duration('zero allowed').optional().meta({
    description: 'The minimum time from the end of one checkpoint to the start of the next.',
    defaultText: 'half the interval, at most `1m`',
  }),
  maxConcurrent: wholeNumber(1, 100).default(1).describe('The number of checkpoints that may run at once.'),
  tolerableFailures: wholeNumber(0)
    .default(3)
    .describe('The number of checkpoints that may fail in a row. One more is a job failure.'),
  retain: retain.prefault({}).describe('The retention of checkpoints.'),
});

export const savepoints = z.strictObject({
  every: duration('above zero').optional().describe('The time between periodic savepoints.'),
  retain: z
    .strictObject({
      count: wholeNumber(1).optional().describe('The number of savepoints to keep.'),
      maxAge: duration('above zero').optional().describe('Older savepoints are deleted.'),
    })
    .prefault({})
    .describe('All savepoints are kept by default. The one that the job would resume from is always kept.'),
});

/** Every record of the log holds the times of recent failures, so their number is bounded. */
export const FAILURES_REMEMBERED = 100;

/** restart.ts says which strategy reads which field, and has each strategy's defaults. */
export const restart = z.strictObject({
  strategy: oneOf('fixed-delay', 'failure-rate', 'exponential-delay', 'none')
    .default('fixed-delay')
    .describe('The restart strategy. With `none`, the first failure is final.'),
  attempts: wholeNumber(0).optional().meta({
    description: 'The number of restarts that `fixed-delay` and `exponential-delay` allow.',
    defaultText: '`3`, and no limit for `exponential-delay`',
  }),
  delay: duration('zero allowed').optional().meta({
    description: 'The delay before a restart, for `fixed-delay` and `failure-rate`.',
    defaultText: '`10s`',
  }),
  resetAfter: duration('above zero').optional().meta({
    description: '`fixed-delay` and `exponential-delay` reset their failure count this long after a restart.',
    defaultText: '`10m` if no field of `restart` is set, `1h` for `exponential-delay`, and otherwise never',
  }),
  maxFailures: wholeNumber(1, FAILURES_REMEMBERED).optional().meta({
    description: 'The number of failures that `failure-rate` allows within `interval`.',
    defaultText: '`1`',
  }),
  interval: duration('above zero').optional().meta({
    description: 'The sliding window in which `failure-rate` counts failures.',
    defaultText: '`1m`',
  }),
  initialDelay: duration('above zero').optional().meta({
    description: 'The first delay of `exponential-delay`.',
    defaultText: '`1s`',
  }),
  maxDelay: duration('above zero').optional().meta({
    description: 'The longest delay of `exponential-delay`.',
    defaultText: '`1m`',
  }),
  multiplier: numberBetween(1, 100).optional().meta({
    description: 'The factor by which each delay of `exponential-delay` grows.',
    defaultText: '`1.5`',
  }),
  jitter: numberBetween(0, 1).optional().meta({
    description: 'The fraction by which a delay of `exponential-delay` varies at random.',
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
