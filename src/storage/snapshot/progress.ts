// What a subtask's state assumes beside its entries. Every field is optional, since older snapshots have none.
import * as z from 'zod';

const keyTypesSchema = z.object({
  /** The types of the keys so far, such as `number` or `[string, number]`. */
  types: z.array(z.string()),
  /** The digests of the job's code that is known to give such keys. */
  codeDigests: z.array(z.string()),
});

const entryKeyTypesSchema = z.array(keyTypesSchema.extend({ state: z.string() }));

export const progressSchema = z.object({
  /** The step's last watermark short of the final one. */
  watermark: z.number().optional(),
  /** Whether the step has had the final watermark. */
  ended: z.boolean().optional(),
  /** For windows whose lateness was raised: those that end by this time had expired under the old one. */
  expiredUpTo: z.number().optional(),
  /** For a watermarks step, the newest event time of each unfinished split, by the split's id. */
  splitTimes: z.array(z.tuple([z.string(), z.number()])).optional(),
  keyTypes: keyTypesSchema.optional(),
  /** The same for the entries of each map state and broadcast state. */
  entryKeyTypes: entryKeyTypesSchema.optional(),
});

export type SavedKeyTypes = z.infer<typeof keyTypesSchema>;
export type SavedEntryKeyTypes = z.infer<typeof entryKeyTypesSchema>;
export type SubtaskProgress = z.infer<typeof progressSchema>;
