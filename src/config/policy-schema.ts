import * as z from 'zod';
import { checkpoints, restart, savepoints } from './spec/policy-fields.js';
import type { Policy } from './policy.js';
import { withRestartDefaults } from './spec/restart.js';

const milliseconds = z.int().nonnegative();
const positive = z.int().positive();

/**
 * This schema checks a Policy as it is sent and stored, with every default filled in and durations in
 * milliseconds. It keeps the fields of a newer release, since they are part of the digest.
 */
export const policySchema = z.looseObject({
  checkpoints: z.looseObject({
    interval: positive,
    idleInterval: milliseconds.optional(),
    timeout: positive,
    minPause: milliseconds,
    maxConcurrent: checkpoints.shape.maxConcurrent.unwrap(),
    tolerableFailures: checkpoints.shape.tolerableFailures.unwrap(),
    retain: z.looseObject({ count: positive, maxAge: positive.optional(), onCancel: z.boolean() }),
  }),
  savepoints: savepoints.loose().extend({
    retain: z.looseObject({ count: positive.optional(), maxAge: positive.optional() }),
  }),
  restart: restart.loose().transform(withRestartDefaults),
}) as z.ZodType<Policy>;
