// A subtask's progress is what its state depends on besides its entries, such as the watermark. Every field
// is optional, because older snapshots lack them.
import * as z from 'zod';

const keyTypesSchema = z.object({
  /** `types` has the types of the keys seen so far, such as `number` or `[string, number]`. */
  types: z.array(z.string()),
  /** `codeDigests` identifies the versions of the job's code that are known to produce such keys. */
  codeDigests: z.array(z.string()),
});

const entryKeyTypesSchema = z.array(keyTypesSchema.extend({ state: z.string() }));

export const progressSchema = z.object({
  /** `watermark` is the step's last watermark, not counting the final one. */
  watermark: z.number().optional(),
  /** `ended` is true if the step has received the final watermark. */
  ended: z.boolean().optional(),
  /**
   * `expiredUpTo` is set after the allowed lateness was raised. Windows that end by this time had already
   * expired.
   */
  expiredUpTo: z.number().optional(),
  /** `splitTimes` has, for a watermarks step, the id and the newest event time of each unfinished split. */
  splitTimes: z.array(z.tuple([z.string(), z.number()])).optional(),
  keyTypes: keyTypesSchema.optional(),
  /** `entryKeyTypes` has the types of the entries' keys, for each map state and broadcast state. */
  entryKeyTypes: entryKeyTypesSchema.optional(),
});

export type SavedKeyTypes = z.infer<typeof keyTypesSchema>;
export type SavedEntryKeyTypes = z.infer<typeof entryKeyTypesSchema>;
export type SubtaskProgress = z.infer<typeof progressSchema>;
